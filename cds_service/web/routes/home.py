"""`/` leads to the pages. In open mode it also lists the routes."""

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse, PlainTextResponse

from cds_service.reports.home_page import home_as_text, render_home, render_pages
from cds_service.threads import in_thread
from cds_service.web.page_responses import PageRoute, base_path
from cds_service.web.runtime import RuntimeDep

router = APIRouter(route_class=PageRoute, include_in_schema=False)


@router.get("/")
async def home(runtime: RuntimeDep, request: Request) -> Response:
    if runtime.demo_page:
        return HTMLResponse(await in_thread(runtime.demo_page))
    if not runtime.open_mode:
        return HTMLResponse(render_pages(base_path(runtime)))
    if "text/html" in request.headers.get("accept", ""):
        return HTMLResponse(render_home(base_path(runtime)))
    return PlainTextResponse(home_as_text(base_path(runtime)))

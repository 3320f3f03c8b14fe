"""What a service offers: its pages, and in open mode its routes."""

from cds_service.pipeline.services import SERVICES
from cds_service.reports.rendering import render

_OPEN_MODE = "No EHR is configured, so this service has no authentication and answers on this machine only."
_PAGES = (
    ("/worklist", "Worklist", "The alerts that wait for a person"),
    ("/quality", "Quality pages", "How the rules are doing, and each decision"),
)
_ROUTES = (
    ("GET", "/cds-services", "CDS Hooks discovery: the services and their prefetch"),
    *(("POST", f"/cds-services/{name}", f"{each.title}, on {each.hook}") for name, each in SERVICES.items()),
    ("POST", "/fhir/$analyze-ecg", "Measures the ECGs in an Observation or a Bundle"),
    ("GET", "/fhir/metadata", "What the FHIR routes take"),
    *(("GET", path, purpose) for path, _, purpose in _PAGES),
    ("GET", "/audit/decisions", "The audit trail, as JSON"),
    ("GET", "/readyz", "Whether calls can be recorded"),
)


def render_pages(root: str) -> str:
    return render("pages.html", root=root, pages=_PAGES)


def render_home(root: str) -> str:
    return render("home.html", root=root, open_mode=_OPEN_MODE, routes=_ROUTES)


def home_as_text(root: str) -> str:
    width = max(len(path) for _, path, _ in _ROUTES)
    routes = "".join(f"{method:4} {root}{path:{width}}  {purpose}\n" for method, path, purpose in _ROUTES)
    return f"ecg-cds is running.\n{_OPEN_MODE}\n\n{routes}\nFor synthetic patients to try it on: ecg-cds demo --help\n"

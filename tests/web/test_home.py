"""`/` on an ordinary service."""

import re

from tests.support.page_reading import visible_text
from tests.support.service import IN_PROCESS_URL, app_client
from tests.support.tokens import Signer

BROWSER = {"accept": "text/html,*/*"}


def test_in_open_mode_it_names_every_service_and_only_routes_that_exist(tmp_path):
    with app_client(tmp_path) as client:
        text, page = client.get("/"), client.get("/", headers=BROWSER)
        routes = re.findall(r"^(GET|POST) +(\S+)", text.text, re.MULTILINE)
        statuses = {(method, client.request(method, path).status_code) for method, path in routes}
        services = [service["id"] for service in client.get("/cds-services").json()["services"]]
    assert text.headers["content-type"].startswith("text/plain")
    assert statuses == {("GET", 200), ("POST", 400)}
    assert {("POST", f"/cds-services/{service}") for service in services} < set(routes)
    assert re.findall(r'<a href="(/[^"]*)"', page.text) == [path for method, path in routes if method == "GET"]
    assert "no authentication" in visible_text(page.text)


def test_its_links_keep_a_proxys_prefix(tmp_path):
    with app_client(tmp_path, public_url=f"{IN_PROCESS_URL}/cds") as client:
        assert '<a href="/cds/quality">' in client.get("/", headers=BROWSER).text


def test_an_ordinary_service_does_not_call_its_patients_synthetic(tmp_path):
    with app_client(tmp_path) as client:
        assert "synthetic" not in visible_text(client.get("/quality").text)


def test_with_a_tenant_it_leads_to_the_pages_and_names_no_other_route(tmp_path):
    with app_client(tmp_path, {"tenants": [Signer().tenant()]}) as client:
        paths = re.findall(r'<a href="(/[^"]*)"', client.get("/", headers=BROWSER).text)
        assert paths == ["/worklist", "/quality"]
        assert all(client.get(path).status_code == 401 for path in paths)

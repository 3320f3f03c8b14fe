"""A clinician's whole round in Chromium, against npm's oidc-provider and Medplum's repository."""

import re
import socket
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import httpx
import pytest

from tests.support.browser import PHONE, chromium, new_tab
from tests.support.drugs_and_results import draft
from tests.support.hook_requests import hook_request, new_id, patient, searchset
from tests.support.over_reads import waveform
from tests.support.people import CLINICIAN_NAME, PRACTITIONER
from tests.support.service import running_service, wait_for
from tests.support.smart_ehr import smart_ehr
from tests.support.tokens import Signer


@pytest.fixture(scope="module")
def port():
    """The provider must know it long before the service listens, so it is held meanwhile."""
    with socket.socket() as holder:
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", 0))
        yield holder.getsockname()[1]


@pytest.fixture(scope="module")
def ehr(port):
    with smart_ehr(f"http://127.0.0.1:{port}") as running:
        yield running


@pytest.fixture(scope="module")
def service(ehr, port, tmp_path_factory):
    folder = tmp_path_factory.mktemp("round")
    tenant = ehr.tenant(folder, write_back={"metrics": ["qt_interval"], "timeout_s": 120})
    with running_service(folder, config={"tenants": [tenant]}, port=port) as running:
        yield running


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def tab(browser):
    with new_tab(browser) as opened:
        yield opened


def with_a_long_qt(ehr):
    """A new patient whose ECG has a QT of 525 ms at 60/min."""
    who = new_id()
    ehr.put(patient(who), waveform(who))
    return who


def order_haloperidol(service, ehr, who):
    """The cards. Nothing is prefetched, so the service reads the chart from Medplum."""
    request = hook_request(who, hook="order-sign", ehr=ehr) | {"prefetch": {}}
    request["context"]["draftOrders"] = searchset(draft("Haloperidol 5 mg tablet", who))
    url = f"{service.url}/cds-services/ecg-qt-order-sign"
    return httpx.post(url, json=request, headers=Signer().headers(url), timeout=120).raise_for_status().json()["cards"]


def launch(page, chart, heading):
    page.goto(chart)
    app = page.frame("app")
    app.get_by_role("heading", name=heading).first.wait_for()
    return app


def test_a_calliper_moved_and_saved_in_the_ehrs_frame_changes_the_next_orders_card(tab, service, ehr):
    page, who = tab.page, with_a_long_qt(ehr)
    [card] = order_haloperidol(service, ehr, who)
    assert (card["indicator"], card["links"][0]["type"]) == ("warning", "smart")
    app = launch(page, ehr.chart(who, card["links"][0]), "Your reading")

    beat = app.locator("[data-name='median beat']")
    beat.get_by_role("button", name="Callipers").click()
    t_end = beat.get_by_role("slider").last
    t_end.scroll_into_view_if_needed()
    start, end = (handle.bounding_box() for handle in (beat.get_by_role("slider").first, t_end))
    x, y = end["x"] + end["width"] / 2, end["y"] + end["height"] / 2
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 0.07 * (end["x"] - start["x"]), y, steps=4)
    page.mouse.up()
    qt_ms = int(app.get_by_label("QT, uncorrected").input_value())
    assert qt_ms == pytest.approx(1.07 * 525, abs=15)
    assert beat.locator("output").inner_text().startswith(f"QT {qt_ms} ms")
    app.get_by_role("button", name="Save my QT").click()
    app.get_by_role("heading", name="Read by a clinician").wait_for()
    assert CLINICIAN_NAME in app.locator("#reading").inner_text()

    [after] = order_haloperidol(service, ehr, who)
    assert ["measured by hand" in one["summary"] + one["detail"] for one in (card, after)] == [False, True]
    assert int(re.search(r"(\d+)\sms", after["summary"])[1]) == pytest.approx(qt_ms, abs=2)

    def filed():
        search = f"{ehr.base_url}/Observation?subject=Patient/{who}&code=8634-8&status=final"
        return httpx.get(search, timeout=60).json().get("entry")

    [reading] = (entry["resource"] for entry in wait_for(filed, "the reading to be filed"))
    assert (reading["valueQuantity"]["value"], reading["performer"][0]["reference"]) == (qt_ms, PRACTITIONER)

    app.get_by_role("link", name="All of this patient's ECGs").click()
    assert re.search(rf"{qt_ms}\sms.*Read by a clinician", app.locator(".ecg-list").inner_text(), re.DOTALL)
    evidence_page = f"{service.url}/evidence/decisions/{card['links'][0]['appContext']}"
    app.get_by_role("button", name="Sign out").click()
    app.get_by_role("heading", name="Signed out").wait_for()
    assert app.goto(evidence_page).status == 401
    assert tab.complaints == []


def test_someone_who_is_not_listed_reads_and_gets_no_form(tab, service, ehr):
    who = with_a_long_qt(ehr)
    [card] = order_haloperidol(service, ehr, who)
    app = launch(tab.page, ehr.chart(who, card["links"][0], user="nurse"), "Median beat")
    assert app.get_by_role("button", name="Save my QT").count() == 0


def test_a_page_left_open_saves_nothing_once_another_chart_has_launched(tab, service, ehr):
    who = with_a_long_qt(ehr)
    [card] = order_haloperidol(service, ehr, who)
    first = launch(tab.page, ehr.chart(who, card["links"][0]), "Your reading")
    launch(tab.page.context.new_page(), ehr.chart(with_a_long_qt(ehr)), "1 ECG")
    first.get_by_label("QT, uncorrected").fill("470")
    first.get_by_role("button", name="Save my QT").click()
    first.get_by_text("about another patient").wait_for()
    assert order_haloperidol(service, ehr, who)[0]["summary"] == card["summary"]


def test_a_page_at_another_origin_cannot_frame_it(tab, service, ehr, tmp_path):
    (tmp_path / "index.html").write_text(httpx.get(ehr.chart(with_a_long_qt(ehr))).text)
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as elsewhere:
        Thread(target=elsewhere.serve_forever, daemon=True).start()
        tab.page.goto(f"http://localhost:{elsewhere.server_port}")
        elsewhere.shutdown()
    wait_for(lambda: tab.page.wait_for_timeout(50) or tab.complaints, "Chromium to refuse the frame")
    assert "frame-ancestors" in tab.complaints[0]


def test_the_redirect_signs_in_and_signing_out_holds(browser, service):
    with new_tab(browser, PHONE) as tab:
        page = tab.page
        page.goto(f"{service.url}/quality/decisions")
        assert tab.sideways_scroll_px() == 0
        page.get_by_role("link", name="Sign in at localhost").click()
        page.get_by_role("link", name="cardiologist").click()
        page.get_by_role("heading", name="Decisions").wait_for()
        page.get_by_role("button", name="Sign out").click()
        page.get_by_role("link", name="Sign in at localhost").click()
        page.get_by_role("link", name="cardiologist").wait_for()  # the provider asks again
        assert page.goto(f"{service.url}/quality").status == 401
        assert tab.complaints == []

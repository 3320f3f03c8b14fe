"""A clinician measures a synthetic ECG's QT with the callipers in a real browser, and saves it."""

import httpx
import pytest

from cds_service.store import open_store
from tests.support.browser import PHONE, chromium, new_tab
from tests.support.hook_requests import HOOK_PATH, hook_request, searchset
from tests.support.over_reads import waveform
from tests.support.people import CLINICIAN_KEY, CLINICIANS
from tests.support.service import running_service, wait_for
from tests.support.tokens import Signer


def test_the_callipers_reading_is_saved_and_the_card_and_the_alert_follow(tmp_path):
    signer = Signer()
    request = hook_request("p1", conditions=searchset(), ecgs=searchset(waveform("p1")))
    with (
        running_service(tmp_path, config={"tenants": [signer.tenant("north", clinicians=CLINICIANS)]}) as service,
        open_store(service.env["ECG_CDS_DATABASE_URL"]) as store,
        chromium() as browser,
        new_tab(browser) as tab,
    ):

        def cards():
            url = service.url + HOOK_PATH
            return httpx.post(url, json=request, headers=signer.headers(url), timeout=120).json()["cards"]

        page = tab.page
        (card,) = cards()
        assert list(store.alerts.unresolved("north", "p1")) == ["qt"]
        page.goto(card["links"][0]["url"])
        page.get_by_role("link", name="Sign in to save").click()
        page.locator("[name=credential]").fill(CLINICIAN_KEY)
        page.keyboard.press("Enter")

        page.get_by_role("button", name="Callipers on the median beat").click()
        page.keyboard.press("Tab")
        for _ in range(3):
            page.keyboard.press("Shift+ArrowLeft")  # 20 ms each
        qt_ms = float(page.get_by_label("QT, uncorrected").input_value())
        assert qt_ms == pytest.approx(525 - 60, abs=12)
        page.get_by_role("button", name="Save my QT").click()
        assert f"{qt_ms:.0f}" in page.get_by_role("row", name="by hand").inner_text()
        wait_for(lambda: not store.alerts.unresolved("north", "p1"), "the alert to end")
        assert cards() == []

        page.set_viewport_size(PHONE)
        assert tab.sideways_scroll_px() == 0
        page.get_by_role("button", name="Withdraw").click()
        wait_for(lambda: store.alerts.unresolved("north", "p1"), "the alert to open again")
        page.get_by_label("QT, uncorrected").fill("250")
        page.keyboard.press("Enter")
        page.get_by_role("link", name="No, measure again").wait_for()
        page.get_by_role("link", name="No, measure again").click()
        assert [again["summary"] for again in cards()] == [card["summary"]]
        assert tab.complaints == []

"""The pages in a real browser, served by a real process, with markup wherever a user's text can reach."""

import hashlib
import re
import zlib
from dataclasses import replace
from datetime import UTC, datetime

import httpx
import numpy as np
import pypdfium2
import pytest

from cds_service.pipeline.measure import measure_recording
from cds_service.reports.batch_report import render_batch_report
from cds_service.reports.report import ReportEntry, render_report
from cds_service.store import open_store
from ecg_metrics.synthetic import synthesize
from tests.support.browser import PHONE, chromium, new_tab
from tests.support.cohorts import simulate, write_cohort
from tests.support.commands import ecg_cds
from tests.support.data import ecg_data
from tests.support.decisions import a_decision, a_finding, an_ecg, feedback_on
from tests.support.hook_requests import HOOK_PATH, ecg, hook_request, searchset
from tests.support.page_examples import an_archive
from tests.support.page_reading import MARKUP
from tests.support.service import running_service, wait_for
from tests.support.tokens import Signer

KEY = "an-auditors-key-" + "k" * 32
PAGES = (
    "evidence",
    "summary",
    "rule",
    "list",
    "decision",
    "odd decision",
    "odd evidence",
    "error",
    "report",
    "archive",
)
WITH_MARKUP = set(PAGES) - {"evidence", "error"}


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="module")
def addresses(browser, tmp_path_factory):
    folder, signer = tmp_path_factory.mktemp("pages"), Signer()
    auditors = {"api_keys": [{"name": MARKUP, "sha256": hashlib.sha256(KEY.encode()).hexdigest()}]}
    with running_service(folder, config={"tenants": [signer.tenant("north", auditors=auditors)]}) as service:

        def post(path, body):
            url = service.url + path
            return httpx.post(url, json=body, headers=signer.headers(url), timeout=120).raise_for_status()

        ecgs = searchset(ecg("new"), ecg("old", preset="healthy", hours_ago=500))
        [card, *_] = post(HOOK_PATH, hook_request(ecgs=ecgs)).json()["cards"]
        override = {"reason": {"code": "own", "display": MARKUP}, "userComment": f"{MARKUP}\n{'long' * 60}"}
        answer = {"card": card["uuid"], "outcome": "overridden", "outcomeTimestamp": datetime.now(UTC).isoformat()}
        post(f"{HOOK_PATH}/feedback", {"feedback": [answer | {"overrideReason": override}]})
        listed = httpx.get(f"{service.url}/audit/decisions", headers={"authorization": f"Bearer {KEY}"}, timeout=120)
        [decision_id] = [item["id"] for item in listed.json()["items"] if item["findings"]]

        odd = a_decision(
            MARKUP,
            user=MARKUP,
            notes=[MARKUP],
            received_at=datetime.now(UTC),
            ecgs=[an_ecg(reference=MARKUP, reasons={"pd_pvm": MARKUP})],
            findings=[a_finding(reason=MARKUP, title=MARKUP, ecg_reference=MARKUP)],
        )
        with open_store(service.env["ECG_CDS_DATABASE_URL"]) as store:
            store.commit(odd)
            store.feedback.add("north", [feedback_on(odd, reason_code=MARKUP, comment=MARKUP)])

        recording = synthesize().recording
        recording = replace(recording, leads_mv={"II": recording.leads_mv["II"], MARKUP: recording.leads_mv["V5"]})
        entry = ReportEntry(
            MARKUP, measure_recording(recording, reference=MARKUP), recording, cart_values={"p_axis": 5}
        )
        (folder / "report.html").write_text(render_report([entry, entry]), "utf-8")
        (folder / "archive.html").write_text(render_batch_report(an_archive()), "utf-8")
        quality = f"{service.url}/quality"
        yield {
            "evidence": card["links"][0]["url"],
            "summary": quality,
            "rule": f"{quality}?rule_set=long-qt",
            "list": f"{quality}/decisions",
            "decision": f"{quality}/decisions/{decision_id}",
            "odd decision": f"{quality}/decisions/{odd.id}",
            "odd evidence": f"{quality}/decisions/{odd.id}/long-qt/1.0.0",
            "error": f"{service.url}/evidence/nothing",
            "report": (folder / "report.html").as_uri(),
            "archive": (folder / "archive.html").as_uri(),
        }


def press_tab_until(page, text):
    for _ in range(80):
        page.keyboard.press("Tab")
        if re.search(text, page.evaluate("document.activeElement.ariaLabel || document.activeElement.innerText")):
            assert page.evaluate("getComputedStyle(document.activeElement).outlineStyle") == "solid"
            return
    pytest.fail(f"the keyboard never reached {text}")


def overprinted(page):
    """The pairs of labels that overlap within one picture. A line's box is taller than its letters."""
    return page.evaluate("""() => [...document.querySelectorAll('svg[role=img]')].flatMap(picture => {
        const labels = [...picture.querySelectorAll('text')]
            .map(text => [text.textContent, text.getBoundingClientRect()]);
        const touch = (a, b) => a.left < b.right && b.left < a.right
            && Math.abs(a.top + a.bottom - b.top - b.bottom) < 0.7 * (a.height + b.height);
        return labels.flatMap(([name, box], index) =>
            labels.slice(0, index).filter(([, other]) => touch(box, other)).map(([other]) => `${other} / ${name}`));
    })""")


def press_enter(page):
    with page.expect_navigation():
        page.keyboard.press("Enter")


@pytest.mark.parametrize("name", PAGES)
def test_a_page_loads_nothing_else_fits_a_phone_and_keeps_text_as_text(browser, addresses, name):
    with new_tab(browser, PHONE, extra_http_headers={"authorization": f"Bearer {KEY}"}) as tab:
        page = tab.page
        page.goto(addresses[name], wait_until="load")
        unfold(page)
        assert tab.requests == [addresses[name]]
        assert tab.complaints == []
        assert page.evaluate("getComputedStyle(document.body).marginLeft") == "0px"  # the policy let the style in
        assert tab.sideways_scroll_px() == 0
        assert page.locator("script").count() == (name in ("evidence", "decision", "report"))
        assert overprinted(page) == []
        assert page.locator("img, [style], svg:not([role=img], [aria-hidden], svg svg)").count() == 0
        assert page.locator("h1").count() >= 1
        assert (MARKUP in page.locator("main").inner_text()) == (name in WITH_MARKUP)


@pytest.mark.parametrize("name", ["summary", "archive", "validation"])
def test_on_a_phone_a_rows_name_and_figures_show_together_and_plots_can_be_read(browser, addresses, tmp_path, name):
    if name == "validation":
        study = write_cohort(tmp_path, simulate(np.random.default_rng(1), 300, 3))
        assert ecg_cds(*study, "--test", "qtc_bazett > 450", "--adjust", "age_years").status == 0
    with new_tab(browser, PHONE, extra_http_headers={"authorization": f"Bearer {KEY}"}) as tab:
        tab.page.goto(addresses.get(name) or (tmp_path / "out" / "report.html").as_uri())
        unfold(tab.page)
        tables = tab.page.locator(".scroll")
        assert set(tables.evaluate_all("boxes => boxes.map(box => box.scrollWidth - box.clientWidth)")) == {0}
        sizes_px = tab.page.locator("svg text").evaluate_all(
            "labels => labels.map(text => parseFloat(getComputedStyle(text).fontSize) * text.getScreenCTM().a)"
        )
        assert min(sizes_px) >= 11
        assert (overprinted(tab.page), tab.sideways_scroll_px()) == ([], 0)


def test_no_label_is_printed_over_another_on_real_ecgs_on_a_phone(browser, tmp_path):
    headers = [*sorted(ecg_data("chapman_hard").glob("*.hea"))[:8], ecg_data("ptbxl") / "00180_hr.hea"]
    assert ecg_cds("analyze", *headers, "--report", tmp_path / "real.html").status == 0
    with new_tab(browser, {"width": 390, "height": 800}) as tab:
        tab.page.goto((tmp_path / "real.html").as_uri())
        assert tab.page.locator("svg.overlay").count() > 5
        assert (overprinted(tab.page), tab.sideways_scroll_px()) == ([], 0)


@pytest.mark.parametrize("name", ["evidence", "report"])
def test_the_policy_would_stop_a_script_or_a_style_that_got_in(browser, addresses, name):
    with new_tab(browser) as tab:
        tab.page.goto(addresses[name])
        tab.page.evaluate("""() => {
            const script = document.createElement('script');
            script.textContent = 'document.title = "ran"';
            document.body.append(script);
            document.body.setAttribute('style', 'margin-left: 9px');
        }""")
        assert tab.page.title() != "ran"
        assert tab.page.evaluate("getComputedStyle(document.body).marginLeft") == "0px"
        assert any("Content Security Policy" in complaint for complaint in tab.complaints)


def test_from_signing_in_to_one_ecg_and_out_again_by_keyboard_alone(browser, addresses):
    with new_tab(browser, PHONE) as tab:
        page = tab.page
        page.goto(f"{addresses['summary']}?sex=male")
        assert tab.sideways_scroll_px() == 0
        page.wait_for_selector("input:focus")
        page.keyboard.type(KEY)
        press_enter(page)
        assert page.url.endswith("/quality?sex=male")
        assert page.evaluate("document.cookie") == ""
        for target in ("^Apply$", "^Decisions$", "UTC$", "^See the ECG"):
            press_tab_until(page, target)
            press_enter(page)
        press_tab_until(page, "^ECG tracing$")
        page.keyboard.press("ArrowRight")
        wait_for(lambda: page.evaluate("document.activeElement.scrollLeft"), "the paper to scroll")
        page.goto(addresses["list"])
        press_tab_until(page, "^Sign out$")
        press_enter(page)
        assert page.goto(addresses["list"]).status == 401
        assert tab.complaints == []


@pytest.mark.parametrize("sheet", ["A4", "Letter"])
def test_printed_paper_is_true_to_the_millimetre(browser, addresses, sheet):
    with new_tab(browser) as tab:
        tab.page.goto(addresses["evidence"])
        pdf = tab.page.pdf(format=sheet, landscape=True)
    assert printed_pulse_heights_mm(pdf) == pytest.approx([10] * 4, abs=0.02)


def printed(page, sheet="A4"):
    """The sheets, printed without backgrounds, as browsers do by default."""
    return list(pypdfium2.PdfDocument(page.pdf(format=sheet, landscape=True)))


def has_a_tracing(sheet):
    """Whether something on it is 260 mm wide, and higher than a rule."""
    boxes_mm = (np.array(drawn.get_bounds()) * 25.4 / 72 for drawn in sheet.get_objects())
    return any(abs(right - left - 260) < 0.5 and top - bottom > 50 for left, bottom, right, top in boxes_mm)


def text_of(sheet):
    return sheet.get_textpage().get_text_bounded()


def lines_of(sheet):
    """From top to bottom."""
    text = sheet.get_textpage()
    boxes = sorted((text.get_rect(index) for index in range(text.count_rects())), key=lambda box: -box[1])
    return [" ".join(text.get_text_bounded(*box).split()) for box in boxes]


def unfold(page):
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")


def test_open_callipers_cover_nothing_of_the_printed_tracing(browser, addresses):
    def black_pixels(page):
        [sheet] = filter(has_a_tracing, printed(page))
        return (np.asarray(sheet.render(scale=3).to_pil().convert("RGB")).max(axis=2) < 60).sum(axis=0)

    with new_tab(browser) as tab:
        tab.page.goto(addresses["evidence"])
        without = black_pixels(tab.page)
        tab.page.get_by_role("button", name="Callipers on the ECG tracing").click()
        tab.page.evaluate("document.querySelector('.calliper-bar').remove()")
        lost = without - black_pixels(tab.page)
    assert np.count_nonzero(lost > 0) <= 12  # the two legs' own widths, where the beat between them is 90


@pytest.mark.parametrize("name", ["evidence", "decision"])
def test_every_sheet_names_the_patient_and_what_was_unfolded_is_printed(browser, addresses, name):
    with new_tab(browser, extra_http_headers={"authorization": f"Bearer {KEY}"}) as tab:
        tab.page.goto(addresses[name])
        folded = printed(tab.page)
        unfold(tab.page)
        unfolded = printed(tab.page)
    assert len(folded) > 3
    assert all("Patient/p1" in text_of(sheet) for sheet in folded + unfolded)
    assert ["Also read" in "".join(map(text_of, sheets)) for sheets in (folded, unfolded)] == [False, True]
    assert sum(map(has_a_tracing, unfolded)) == (2 if name == "evidence" else 1)


@pytest.mark.parametrize("size", ["A4", "Letter"])
def test_no_heading_is_parted_from_what_it_heads_even_by_the_tallest_tracing(browser, addresses, tmp_path, size):
    recording = synthesize().recording
    tall = replace(recording, leads_mv={lead: 3 * samples for lead, samples in recording.leads_mv.items()})
    measured = measure_recording(tall, reference="tall.json").model_copy(update={"flags": ("qt_uncertain",)})
    (tmp_path / "tall.html").write_text(render_report([ReportEntry("tall.json", measured, tall)]), "utf-8")
    with new_tab(browser) as tab:
        for address in (addresses["evidence"], (tmp_path / "tall.html").as_uri()):
            tab.page.goto(address)
            unfold(tab.page)
            headings = tab.page.locator("h2, h3, summary, .heading > p, thead th, [scope=rowgroup]").all_inner_texts()
            for sheet in printed(tab.page, size):
                assert lines_of(sheet)[-1] not in headings
                assert has_a_tracing(sheet) == ("automatic reading" in text_of(sheet))


def printed_pulse_heights_mm(pdf):
    """Follows the PDF's own scalings to each path with the pulse's shape, 5 units wide and 10 high."""
    heights = []
    for stream in re.findall(rb"stream\n(x.*?)\nendstream", pdf, re.DOTALL):
        scales, points = [1.0], []
        for line in zlib.decompress(stream).decode("latin-1").splitlines():
            *numbers, operator = line.split() or [""]
            if operator == "q":
                scales.append(scales[-1])
            elif operator == "Q" and len(scales) > 1:
                scales.pop()
            elif operator == "cm":
                scales[-1] *= abs(float(numbers[3]))
            elif operator in ("m", "l") and len(numbers) == 2:
                points = [*(points if operator == "l" else ()), tuple(map(float, numbers))]
            elif operator == "S" and [x for x, _ in points] == [1, 2.5, 2.5, 7.5, 7.5, 9]:
                heights.append((points[1][1] - points[2][1]) * scales[-1] * 25.4 / 72)
    return heights

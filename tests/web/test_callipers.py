"""The callipers in a real browser. The paper's squares and the synthetic ECG's own timing say what they must read."""

import re
from dataclasses import replace

import pytest

from cds_service.pipeline.measure import measure_recording
from cds_service.reports.report import ReportEntry, render_report
from ecg_metrics.synthetic import synthesize
from tests.support.browser import PHONE, chromium, new_tab

PAPER_MM = 260
TRACING, BEAT = "[data-name='ECG tracing']", "[data-name='median beat']"


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="module")
def entry():
    recording = synthesize().recording
    ecg = measure_recording(recording, reference="Observation/e1")
    return ReportEntry("a.json", ecg.model_copy(update={"values": ecg.values | {"rr_interval": 640.0}}), recording)


@pytest.fixture
def address(entry, tmp_path):
    return written(tmp_path, entry)


def written(folder, *entries):
    (folder / "report.html").write_text(render_report(entries), "utf-8")
    return (folder / "report.html").as_uri()


def said(holder):
    return holder.locator("output").inner_text()


def span_ms(holder):
    return int(re.search(r"\d+", said(holder))[0])


def on_paper(holder):
    """Gives the place on the screen of a point so many millimetres along the paper."""
    holder.locator("svg.paper").evaluate("paper => paper.closest('.scroll').scrollIntoView({block: 'center'})")
    box = holder.locator("svg.paper").bounding_box()
    return lambda mm: (box["x"] + box["width"] * mm / PAPER_MM, box["y"] + box["height"] / 3)


def middle(element):
    box = element.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def moved(point, start, end):
    """`point`, moved sideways by the way from `start` to `end`."""
    return point[0] + end[0] - start[0], point[1]


def announced(page):
    """Gives the details of the events that follow."""
    page.evaluate("window.heard = []; addEventListener('calliper-reading', event => heard.push(event.detail))")
    return lambda: page.evaluate("heard")


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=4)
    page.mouse.up()


def measure_rr(page, tracing, from_mm, to_mm):
    for name in ("Callipers", "Measure RR"):
        tracing.get_by_role("button", name=name).click()
    at = on_paper(tracing)
    drag(page, at(from_mm), at(to_mm))


def swipe(page, start, end):
    session = page.context.new_cdp_session(page)
    for step in range(9):
        point = {"x": start[0] + (end[0] - start[0]) * step / 8, "y": start[1]}
        session.send(
            "Input.dispatchTouchEvent", {"type": "touchMove" if step else "touchStart", "touchPoints": [point]}
        )
        page.evaluate("new Promise(requestAnimationFrame)")
    session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def test_a_mouse_drawn_over_two_large_squares_reads_400_ms_and_its_qtc(browser, address):
    with new_tab(browser) as tab:
        tab.page.goto(address)
        tracing = tab.page.locator(TRACING)
        at = on_paper(tracing)
        drag(tab.page, at(110), at(100))  # from right to left
        # 400 / 0.64 ** (1 / 2) is 500, and 400 / 0.64 ** (1 / 3) is 464.2.
        assert said(tracing) == "QT 400 ms gives QTc 500 ms (Bazett), 464 ms (Fridericia), at the mean RR of 640 ms."
        handle = middle(tracing.get_by_role("slider").first)
        drag(tab.page, handle, moved(handle, at(110), at(125)))
        assert span_ms(tracing) == 1000
        label = middle(tracing.locator(".calliper-label"))
        drag(tab.page, label, moved(label, at(112), at(259)))  # the whole span, as far as the paper goes
        assert span_ms(tracing) == 1000
        assert tracing.locator(".calliper-band").bounding_box()["x"] == pytest.approx(at(235)[0], abs=1)
        assert tab.complaints == []


def test_an_rr_measured_by_hand_corrects_qt_on_that_ecg_alone(browser, entry, tmp_path):
    other = replace(entry, ecg=entry.ecg.model_copy(update={"waveform_hash": "another", "values": {}}))
    with new_tab(browser) as tab:
        tab.page.goto(written(tmp_path, entry, other))
        tracing, beat = tab.page.locator(TRACING).first, tab.page.locator(BEAT).first
        measure_rr(tab.page, tracing, 100, 125)
        beat.get_by_role("button", name="Callipers").click()
        qt_ms = span_ms(beat)
        assert f"QTc {qt_ms} ms (Bazett), {qt_ms} ms (Fridericia), at your RR of 1000 ms" in said(beat)
        without_rate = tab.page.locator(BEAT).last
        without_rate.get_by_role("button", name="Callipers").click()
        assert "has no QTc until you measure RR on the tracing" in said(without_rate)


def test_qt_is_measured_over_the_beat_on_which_rr_was_and_no_span_is_both(browser, address, entry):
    with new_tab(browser) as tab:
        page = tab.page
        page.goto(address)
        tracing, readings = page.locator(TRACING), announced(page)
        measure_rr(page, tracing, 100, 125)
        assert said(tracing) == "RR 1000 ms is 60/min. Now measure QT."
        assert readings()[-1] == {"ecg": entry.ecg.waveform_hash, "qtMs": None, "rrMs": 1000}
        tracing.get_by_role("button", name="Measure QT").click()
        at = on_paper(tracing)
        # The later drags start on a leg, between the legs, and just outside one.
        for from_mm, to_mm in ((100, 113), (100, 112), (105, 116), (104, 114)):
            drag(page, at(from_mm), at(to_mm))
            qt = 40 * (to_mm - from_mm)
            assert (
                said(tracing) == f"QT {qt} ms gives QTc {qt} ms (Bazett), {qt} ms (Fridericia), at your RR of 1000 ms."
            )
            assert readings()[-1] == {"ecg": entry.ecg.waveform_hash, "qtMs": qt, "rrMs": 1000}
        drag(page, at(100), at(103))
        assert said(tracing) == "120 ms is not taken as QT, which lies between 200 and 1000 ms."
        assert readings()[-1]["qtMs"] is None


def test_the_median_beat_offers_no_rr_and_its_reset_forgets_both_intervals(browser, address, entry):
    with new_tab(browser) as tab:
        page = tab.page
        page.goto(address)
        tracing, beat, readings = page.locator(TRACING), page.locator(BEAT), announced(page)
        beat.get_by_role("button", name="Callipers").click()
        assert beat.get_by_role("button").all_inner_texts() == ["Callipers", "Reset"]
        assert all(key in beat.locator(".calliper-help").inner_text() for key in ("Tab", "←", "→", "Shift", "Page Up"))
        as_opened, qt_ms = said(beat), span_ms(beat) + 20
        page.keyboard.press("Shift+ArrowLeft")
        measure_rr(page, tracing, 100, 125)
        assert f"With your QT of {qt_ms} ms: QTc {qt_ms} ms (Bazett)" in said(tracing)
        assert (readings()[-1]["qtMs"], readings()[-1]["rrMs"]) == (qt_ms, 1000)
        beat.get_by_role("button", name="Reset").click()
        assert said(beat) == as_opened
        assert re.fullmatch("QT .* at the mean RR of 640 ms.", said(tracing))
        assert readings()[-1] == {"ecg": entry.ecg.waveform_hash, "qtMs": None, "rrMs": None}


def test_the_keyboard_opens_them_on_our_qt_and_moves_each_leg(browser, address, entry):
    with new_tab(browser) as tab:
        page = tab.page
        page.goto(address)
        for name, step_ms in ((TRACING, 4), (BEAT, 2)):
            holder = page.locator(name)
            holder.get_by_role("button", name="Callipers").press("Enter")
            qt_ms = entry.ecg.values["qt_interval"]
            assert span_ms(holder) == pytest.approx(qt_ms, abs=1)
            opened_ms = span_ms(holder)
            if name == BEAT:
                band, qt_end = holder.locator(".calliper-band").bounding_box(), holder.locator(".boundary").last
                end_px = qt_end.evaluate("line => line.getBoundingClientRect().x")
                assert band["x"] + band["width"] == pytest.approx(end_px, abs=1)
            for key in ("ArrowLeft", "Tab", "Shift+ArrowRight", "ArrowLeft", "ArrowLeft"):
                page.keyboard.press(key)
            assert span_ms(holder) == opened_ms + 9 * step_ms
            assert page.evaluate("document.activeElement.ariaValueText") == f"{span_ms(holder)} ms apart"


def test_a_finger_scrolls_the_paper_drags_a_leg_and_fetches_one_by_a_tap(browser, address):
    with new_tab(browser, PHONE, has_touch=True, is_mobile=True) as tab:
        page = tab.page
        page.goto(address)
        tracing = page.locator(TRACING)
        tracing.get_by_role("button", name="Callipers").tap()
        at = on_paper(tracing)
        page.touchscreen.tap(*at(75))
        page.touchscreen.tap(*at(5))
        assert span_ms(tracing) == pytest.approx(2800, abs=15)  # a pixel is 12 ms
        handle = max(map(middle, tracing.get_by_role("slider").all()))
        swipe(page, handle, moved(handle, at(78), at(58)))
        assert span_ms(tracing) == pytest.approx(2000, abs=15)
        scrolled = tracing.locator(".scroll")
        assert scrolled.evaluate("box => box.scrollLeft") == 0
        swipe(page, at(90), at(30))
        assert scrolled.evaluate("box => box.scrollLeft") > 100
        assert span_ms(tracing) == pytest.approx(2000, abs=15)
        assert (tab.complaints, tab.sideways_scroll_px()) == ([], 0)


def test_without_scripts_the_page_lacks_only_the_callipers(browser, address):
    with new_tab(browser) as tab, new_tab(browser, java_script_enabled=False) as plain:
        tab.page.goto(address)
        plain.page.goto(address)
        assert tab.page.locator(".calliper-bar").count() == 2
        tab.page.evaluate("document.querySelectorAll('.calliper-bar').forEach(bar => bar.remove())")
        assert plain.page.locator("main").inner_text() == tab.page.locator("main").inner_text()
        assert plain.page.locator("button").count() == 0

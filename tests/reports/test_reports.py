"""The one-file reports."""

import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from cds_service.pipeline.measure import measure_recording
from cds_service.records import EcgToStore
from cds_service.reports import pictures
from cds_service.reports.batch_report import BatchSummary, render_batch_report
from cds_service.reports.report import ReportEntry, render_report
from ecg_metrics import FLAGS, Recording, analyze
from ecg_metrics.synthetic import synthesize
from fhir_mapping import DECODE_FLAGS
from rules import Advice, Comparison
from tests.support.decisions import a_finding, an_ecg
from tests.support.page_examples import an_archive
from tests.support.page_reading import MARKUP, visible_text

NOW = datetime(2026, 3, 2, 9, 30, tzinfo=UTC)


def entry(recording, **fields):
    ecg = measure_recording(recording, reference="Observation/e1", recorded_at=NOW)
    return ReportEntry("a.json", ecg, recording, **fields)


def text_of(*entries):
    return visible_text(render_report(entries))


def only(recording, *leads):
    return replace(recording, leads_mv={lead: recording.leads_mv[lead] for lead in leads})


def fired(*tests):
    fields = {"stage": "row", "source": "metric", "title": "Marker", "operator": ">", "result": True}
    advice = Advice(
        indicator="info",
        summary="A card",
        detail="**Bold**",
        evidence=f"A cohort [a](http://x.test) {MARKUP}",
        source_label="S",
        source_url="javascript:x",
    )
    return a_finding(comparisons=[Comparison(**fields | test) for test in tests], advice=advice)


@pytest.fixture(scope="module")
def healthy():
    return synthesize(frank_leads=True).recording


def test_a_report_has_every_picture_and_the_carts_values_beside_ours(healthy):
    shown = entry(healthy, cart_values={"qt_interval": 377})
    text = text_of(shown)
    for part in ("25 mm/s, 10 mm/mV", "Median beat", "Frontal", "Horizontal", "Left sagittal", "No beat was left out"):
        assert part in text
    assert f"Cart 377 ms ecg-cds {shown.ecg.values['qt_interval']:g} ms" in text
    assert "not on this sheet: X, Y, Z" in text


def test_the_numbers_are_those_that_were_recorded_and_another_algorithm_is_named(healthy):
    today = entry(healthy)
    values = today.ecg.values | {"qt_interval": 333.0, "spatial_mean_angle_kors": 111.0}
    old = replace(today, ecg=today.ecg.model_copy(update={"values": values, "algorithm_version": "0.1"}))
    text = text_of(old)
    assert text.count("QT 333 ms") == 2  # over the paper and under the median beat
    assert "111° Spatial mean" in text
    assert "by algorithm 0.1" in text
    assert "may not match" not in text_of(today)


def test_an_ectopic_beat_is_marked():
    assert "left out of the median beat:" in text_of(entry(synthesize(ectopic_beats=(4,)).recording))


def test_eight_leads_give_twelve_and_say_so(healthy):
    text = text_of(entry(only(healthy, "I", "II", "V1", "V2", "V3", "V4", "V5", "V6")))
    assert "Calculated from other limb leads: III, aVR, aVL, aVF" in text


def test_one_lead_has_a_strip_but_no_loops(healthy):
    page = render_report([entry(only(healthy, "II"))])
    assert page.count('data-lead="') == 1
    assert "QRS and T loops" not in page
    assert "Measured on one or two leads" in page
    assert "No percentiles are given" in page
    assert page.count("not recorded") == 1


def test_leads_of_unknown_name_get_their_intervals_and_median_beats(healthy):
    strip = replace(healthy, leads_mv={"ch1": healthy.leads_mv["II"], "ch2": healthy.leads_mv["V5"]})
    page = render_report([entry(strip)])
    assert "Median beat of ch1" in page
    assert "Median beat of ch2" in page
    assert re.search(r"P waves precede the beats, .* PR \d+ ms QRS \d+ ms QT \d+ ms", visible_text(page))


def test_an_uncertain_qt_gives_the_other_reading(healthy, monkeypatch):
    analysis = analyze(healthy.leads_mv, healthy.sampling_rate_hz)
    at = analysis.median_beat.boundaries
    beat = replace(analysis.median_beat, boundaries=replace(at, other_t_end_ms=at.qrs_onset_ms + 480))
    monkeypatch.setattr(pictures, "analyze", lambda *_, **__: replace(analysis, median_beat=beat))
    values = {"qt_interval": 360.0, "rr_interval": 640.0}
    text = text_of(ReportEntry("a.json", an_ecg(values=values, flags=["qt_uncertain"]), healthy))
    assert "The other reading is QT 480 ms, QTc (Bazett) 600 ms, QTc (Fridericia) 557 ms" in text
    assert "QT 360 ms or QT 480 ms" in text
    assert "480 ms" not in text_of(ReportEntry("a.json", an_ecg(values=values), healthy))


def test_the_changes_since_the_previous_ecg_add_up_as_printed(healthy):
    before = {"qtc_bazett": 430.4, "qrs_axis": 170.0, "pr_interval": 160.0, "t_inversion_leads": ("aVR",)}
    now = {"qtc_bazett": 512.6, "qrs_axis": -170.0, "t_inversion_leads": ("aVR", "V2")}
    previous = an_ecg("e0", values=before, recorded_at=NOW - timedelta(days=9), flags=["noisy"])
    shown = ReportEntry("a.json", an_ecg(values=now), healthy, previous=EcgToStore(previous, healthy))
    text = text_of(shown).replace("\N{MINUS SIGN}", "-")
    assert "21 Feb 2026, 09:30 UTC, 9 days before this one" in text
    assert "PR interval 160 ms not measured QTc (Bazett) 430 ms 513 ms +83 ms QRS axis 170° -170° +20°" in text
    assert "aVR aVR, V2 new in V2" in text
    assert "Noisy. This ECG" in text
    assert render_report([shown]).count('class="trace previous"') == 15  # with X, Y and Z
    for recording in (None, replace(healthy, calibrated=False)):
        assert "cannot be overlaid" in text_of(replace(shown, previous=EcgToStore(previous, recording)))


def test_a_value_reads_the_same_everywhere_and_never_as_its_cut_off(healthy):
    finding = fired({"name": "qtc_bazett", "operator": "<", "limit": 500, "value": 499.6, "unit": "ms"})
    text = text_of(ReportEntry("a.json", an_ecg(values={"qtc_bazett": 499.6}), healthy, [finding]))
    assert text.count("499.6 ms") == 4  # by the gauge, over the paper, among the tests and among the measurements


def test_a_fact_that_only_names_a_test_gets_no_row_of_its_own():
    fact = {"source": "fact", "operator": "is", "limit": True, "value": True}
    finding = fired(
        {"source": "fact", "name": "age", "title": "age", "operator": ">=", "limit": 18, "value": 72, "unit": "years"},
        fact | {"name": "adult", "title": "age 18 or more"},
        fact | {"name": "hypertension", "title": "hypertension"},
    )
    assert "Age ≥ 18 years 72 years ✓ Yes Hypertension ✓ Yes" in text_of(ReportEntry("a", an_ecg(), None, [finding]))


def test_frank_leads_alone_give_loops(healthy):
    assert "From the recorded Frank leads" in text_of(entry(only(healthy, "X", "Y", "Z")))


def test_an_uncalibrated_recording_shows_no_scale_in_millivolts(healthy):
    text = text_of(entry(replace(healthy, calibrated=False)))
    assert "Heights are not to scale" in text
    assert "mV" not in text.partition("All measurements")[0]


def test_a_long_recording_shows_the_window_that_was_measured():
    recording = synthesize(duration_s=40, ectopic_beats=(27,)).recording
    for samples in recording.leads_mv.values():
        samples[:10_000] = samples[15_000:] = 0
    page = render_report([entry(recording)])
    assert "Seconds 20 to 30 of 40 are shown" in visible_text(page)
    assert 'class="left-out"' in page


def test_an_unmeasurable_ecg_is_shown_with_the_reason():
    shown = entry(Recording({"II": np.zeros(5000)}, 500))
    text = text_of(shown)
    assert f"Nothing could be measured: {shown.ecg.reason}" in text
    assert "25 mm/s" in text
    assert "Median beat" not in text


@pytest.mark.parametrize("recording", [None, Recording({}, 500), Recording({"II": np.full(9, np.nan)}, 500)])
def test_an_ecg_without_samples_says_so(recording):
    ecg = an_ecg(status="unmeasurable", reason="bad data", values={})
    assert "There is no tracing to show" in text_of(ReportEntry("a.json", ecg, recording))


@pytest.mark.parametrize(
    ("angle", "method", "arrows"),
    [("spatial_peak_angle_visual", "QRS peaks", 4), ("frontal_qrst_angle", "T axis", 2), ("rpd_angle", "RtRMS", 1)],
)
def test_the_loops_show_the_angle_that_the_rule_read(healthy, angle, method, arrows):
    finding = fired({"name": angle, "limit": 1, "value": 50, "unit": "deg"})
    loops = (
        render_report([entry(healthy, findings=[finding])]).partition("QRS and T loops")[2].partition("</section>")[0]
    )
    assert method in loops
    assert "<figcaption>Marker</figcaption>" in loops
    assert loops.count('class="wedge"') == arrows


def test_no_flag_shows_as_its_id(healthy):
    shown = entry(healthy)
    text = text_of(replace(shown, ecg=shown.ecg.model_copy(update={"flags": (*FLAGS, *DECODE_FLAGS)})))
    assert "With “No P wave”: fibrillation" in text
    assert re.findall(r"`|\w+_\w+", text) == []


def test_each_test_is_listed_with_its_answer_and_a_card_brings_no_markup(healthy):
    finding = fired(
        {"name": "qtc_bazett", "limit": 500, "value": 472, "unit": "ms", "result": False},
        {"name": "qtc_bazett", "operator": ">=", "limit": 470, "value": 472, "unit": "ms", "borderline": True},
        {
            "name": "gene",
            "source": "fact",
            "title": "gene",
            "operator": "is",
            "limit": True,
            "value": None,
            "result": None,
        },
    )
    page = render_report([entry(healthy, findings=[finding])])
    assert "What decided Marker ≥ 470 ms 472 ms Close to the cut-off ✓ Yes" in visible_text(page)
    assert "What else does it test? Marker > 500 ms 472 ms No Gene ? Unknown" in visible_text(page)
    assert "<strong>Bold</strong>" in page
    assert "The evidence behind it A cohort" in visible_text(page)
    assert MARKUP not in page
    assert "javascript:" not in page
    assert 'href="http' not in page


def test_the_trend_leaves_out_later_and_undated_ecgs(healthy):
    others = [
        an_ecg(name, recorded_at=days and NOW + timedelta(days=days), values={"qtc_bazett": value})
        for name, days, value in (("before", -9, 381.0), ("after", 9, 592.0), ("undated", None, 593.0))
    ]
    text = text_of(entry(healthy, earlier=others))
    assert "2 values 21 Feb 2026, 09:30 UTC 381 ms" in text
    assert "592 ms" not in text
    assert "593 ms" not in text


def test_several_ecgs_get_a_list_and_any_file_name_can_be_written():
    entries = [ReportEntry(name, an_ecg(), None) for name in ("a.json", "caf\udce9.json")]
    page = render_report(entries)
    assert b'<a href="#ecg-2">caf?.json</a>' in page.encode()


def test_the_archive_report_gives_rates_among_the_decided_and_none_where_nothing_was():
    text = visible_text(render_batch_report(an_archive()))
    assert "AF after stroke 1.0.0 50 40 190 10 800 26.3% 5.0%" in text
    assert "Female 0 80 10 12.5% Male 0 110 40 36.4% Unknown 10 0 0 \N{EN DASH}" in text
    assert "> 870 ms/mV in af-after-stroke 1.0.0: 300 ECGs" in text
    assert "The first 1 of 7" in text


def test_an_empty_archive_has_a_report():
    assert "ECGs 0" in visible_text(render_batch_report(BatchSummary(NOW, "1.0.0", {})))

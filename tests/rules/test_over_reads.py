"""What a clinician's reading does to an ECG's values, and to the choice among a patient's ECGs."""

from datetime import UTC, datetime, timedelta

import pytest

from cds_service.pipeline.rule_library import load_rules
from rules import Chart, Ecg, Situation, evaluate
from rules.evaluation.over_reads import as_measured, as_over_read
from rules.inputs import OverRead, Reader

NOW = datetime(2030, 6, 15, tzinfo=UTC)


def recorded(values, *flags, hours_ago=1, said=None, **more):
    readings = (OverRead(id="Observation/hand", reader=Reader(id="Practitioner/1"), **said),) if said else ()
    time, status = NOW - timedelta(hours=hours_ago), "partial" if values else "unmeasurable"
    fields = {"status": status, "flags": flags, "values": values, "over_reads": readings, **more}
    return Ecg(reference=f"Observation/{hours_ago}", recorded_at=time, **fields)


def finding(rule_set, *ecgs):
    chart = Chart(patient_reference="Patient/p1")
    situation = Situation(chart=chart, ecgs=tuple(map(as_over_read, ecgs)), evaluated_at=NOW)
    return next(one for one in evaluate(load_rules().in_force, situation) if one.rule_set == rule_set)


def test_every_qtc_follows_and_the_machines_reading_can_be_had_again():
    values = {"qt_interval": 563.0, "qtc_bazett": 704.0, "heart_rate": 93.75, "rr_interval": 640.0}
    ecg = recorded(values, "qt_uncertain", other_qt_ms=600, said={"qt_ms": 400})
    read = as_over_read(ecg)
    qtcs = [read.values[f"qtc_{formula}"] for formula in ("bazett", "fridericia", "framingham", "hodges")]
    assert qtcs == pytest.approx([500, 464.2, 455.4, 459.1])
    assert (read.flags, read.other_qt_ms) == (("measured_by_hand",), None)
    assert (as_over_read(read), as_measured(read)) == (read, ecg)


@pytest.mark.parametrize(
    ("values", "expected_ms"), [({"qt_interval": 500.0, "qtc_stated": 550.0}, 440), ({"qtc_stated": 550.0}, 550)]
)
def test_without_a_rate_a_stated_qtc_is_scaled_where_its_qt_is_known(values, expected_ms):
    assert as_over_read(recorded(values, "cart_values", said={"qt_ms": 400})).values["qtc_stated"] == expected_ms


def test_an_uncertain_qt_is_settled_by_hand():
    values = {"qt_interval": 430.0, "qtc_fridericia": 430.0, "heart_rate": 60.0}
    assert finding("prolonged-qt", recorded(values, "qt_uncertain", other_qt_ms=540)).row == "long-by-one-reading"
    for qt_ms, outcome in ((430, "clear"), (540, "fired")):
        ecg = recorded(values, "qt_uncertain", other_qt_ms=540, said={"qt_ms": qt_ms})
        assert finding("prolonged-qt", ecg).outcome == outcome


def test_a_rejected_artefact_is_clear_and_says_nothing_of_an_earlier_ecg():
    artefact = recorded({}, "chaotic_rhythm", said={"is_urgent": False})
    assert finding("urgent-rhythm", artefact).outcome == "clear"
    earlier = recorded({"heart_rate": 50.0}, "pause", hours_ago=3)
    assert finding("urgent-rhythm", artefact, earlier).row == "pause"

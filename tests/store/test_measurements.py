from dataclasses import replace
from datetime import datetime, timedelta, timezone

import numpy as np

from cds_service.records import EcgToStore
from cds_service.store import IndexEntry
from tests.support.decisions import MONDAY, a_decision, a_recording, an_ecg, to_store


def send(store, *ecgs, patient_id="p1", tenant="north", withdrawn=()):
    store.commit(a_decision(patient_id, tenant=tenant), ecgs=to_store(*ecgs), withdrawn=withdrawn)


def history(store, patient_id="p1", limit=10):
    return store.measurements.history("north", patient_id, limit=limit)


def test_history_is_newest_first_by_the_instant_and_keeps_each_zone(store):
    east = an_ecg("east", recorded_at=datetime.fromisoformat("2026-03-02T10:00+05:00"))
    west = an_ecg("west", recorded_at=datetime.fromisoformat("2026-03-02T08:00Z"))
    undated = an_ecg("undated", recorded_at=None, version_id=None)
    send(store, undated, east, west)
    assert history(store) == [west, east, undated]
    assert history(store)[1].recorded_at.utcoffset() == timedelta(hours=5)
    assert history(store, limit=1) == [west]
    assert len(store.measurements.history("north", "p1", limit=100)) == 3


def test_times_at_the_ends_of_the_calendar_do_not_overflow(store):
    times = ("0001-01-01T00:00+14:00", "9999-12-31T23:59-14:00")
    send(store, *(an_ecg(time, recorded_at=datetime.fromisoformat(time)) for time in times))
    assert [ecg.recorded_at.year for ecg in history(store)] == [9999, 1]


def test_a_measurement_is_found_by_tenant_hash_and_algorithm_and_names_no_observation(store):
    send(store, an_ecg())
    found = store.measurements.by_hash("north", ["hash-e1", "other"], "test-1")
    assert found == {"hash-e1": an_ecg(reference="", version_id=None, recorded_at=None)}
    assert store.measurements.by_hash("north", ["hash-e1"], "test-2") == {}
    assert store.measurements.by_hash("south", ["hash-e1"], "test-1") == {}


def test_a_new_algorithm_version_takes_over(store):
    send(store, an_ecg())
    again = an_ecg(algorithm_version="test-2", values={"qt_interval": 404.0})
    send(store, again)
    assert history(store) == [again]


def test_a_measurement_without_its_waveform_is_offered_only_if_there_never_was_one(store):
    undecodable = an_ecg("junk", status="unmeasurable", reason="junk samples", values={})
    store.commit(a_decision(), ecgs=[EcgToStore(an_ecg(), None), EcgToStore(undecodable, None)])
    assert list(store.measurements.by_hash("north", ["hash-e1", "hash-junk"], "test-1")) == ["hash-junk"]


def test_the_waveform_is_kept_for_its_tenant(store):
    send(store, an_ecg())
    kept = store.measurements.recording("north", "hash-e1")
    np.testing.assert_array_equal(kept.leads_mv["I"], a_recording().leads_mv["I"])
    assert store.measurements.recording("south", "hash-e1") is None


def test_a_new_version_replaces_the_old_and_a_late_old_one_does_not(store):
    ninth, tenth = (an_ecg(version_id=version, waveform_hash=version) for version in ("9", "10"))
    send(store, ninth)
    send(store, tenth)
    send(store, ninth)
    send(store, an_ecg(version_id="8", waveform_hash="10"))
    assert history(store) == [tenth]
    assert store.measurements.recording("north", "9") is not None  # past decisions still show it


def test_of_two_versions_in_one_call_the_newer_counts(store):
    first, second = (an_ecg(version_id=version, waveform_hash=version) for version in "12")
    send(store, second, first, second, first)
    assert history(store) == [second]


def test_version_ids_that_are_not_numbers_replace_in_the_order_of_arrival(store):
    for version in ("b", "a", "\u00b2", "9" * 5000, "c"):
        send(store, an_ecg(version_id=version, waveform_hash=version[0]))
        assert [ecg.waveform_hash for ecg in history(store)] == [version[0]]


def test_a_withdrawn_ecg_leaves_the_history_until_it_is_sent_again(store):
    send(store, an_ecg())
    send(store, tenant="south", withdrawn=["Observation/e1"])
    assert history(store) == [an_ecg()]
    send(store, withdrawn=["Observation/e1", "Observation/never-seen"])
    assert (history(store), len(store.measurements.history("north", "p1", limit=100))) == ([], 0)
    references = ["Observation/e1", "Observation/never-seen"]
    assert store.measurements.indexed("north", references) == {"Observation/e1": IndexEntry("p1", "1", True, MONDAY)}
    send(store, an_ecg())
    assert history(store) == [an_ecg()]


def test_an_ecg_filed_under_the_wrong_patient_moves(store):
    send(store, an_ecg())
    send(store, an_ecg(version_id="2"), patient_id="p2")
    assert (history(store), history(store, "p2")) == ([], [an_ecg(version_id="2")])
    assert store.measurements.indexed("north", ["Observation/e1"])["Observation/e1"].patient_id == "p2"


def test_an_ecg_without_a_patient_joins_no_history_and_disturbs_none(store):
    send(store, an_ecg())
    send(store, an_ecg(version_id="2", waveform_hash="new"), an_ecg("e2"), patient_id=None)
    assert (history(store), history(store, "")) == ([an_ecg()], [])
    assert list(store.measurements.indexed("north", ["Observation/e1", "Observation/e2"])) == ["Observation/e1"]


def test_a_thousand_ecgs(store):
    ecgs = [an_ecg(f"e{number}", recorded_at=MONDAY - timedelta(minutes=number)) for number in range(1000)]
    store.commit(a_decision(), ecgs=[EcgToStore(ecg, None) for ecg in ecgs])
    assert history(store, limit=2000) == ecgs


def test_the_samples_are_those_that_the_latest_algorithm_measured(store):
    fuller = a_recording()
    one_lead = replace(fuller, leads_mv=dict([next(iter(fuller.leads_mv.items()))]))
    for version, recording in (("test-1", one_lead), ("test-2", fuller)):
        store.commit(a_decision("p1", tenant="north"), ecgs=[EcgToStore(an_ecg(algorithm_version=version), recording)])
    assert len(store.measurements.recording("north", "hash-e1").leads_mv) == len(fuller.leads_mv) > 1


def test_a_long_history_follows_each_change_although_its_rows_are_remembered(store):
    ecgs = [an_ecg(f"e{n}", recorded_at=MONDAY - timedelta(minutes=n)) for n in range(30)]
    send(store, *ecgs)
    assert history(store, limit=99) == history(store, limit=99) == ecgs

    measured_again = ecgs[0].model_copy(update={"algorithm_version": "test-2", "values": {"heart_rate": 41.0}})
    in_another_zone = ecgs[1].model_copy(update={"recorded_at": ecgs[1].recorded_at.astimezone(timezone.max)})
    send(store, measured_again, in_another_zone, withdrawn=[ecgs[2].reference])
    send(store, ecgs[3], patient_id="p2")
    found = history(store, limit=99)
    assert found == [measured_again, in_another_zone, *ecgs[4:]]
    assert found[1].recorded_at.utcoffset() == timezone.max.utcoffset(None)

"""A card that rests on several ECGs, from the search to its page and its answer. The ECGs are synthetic."""

from datetime import UTC, datetime

import pytest

from cds_service.audit.replay import reproduce
from cds_service.pipeline.rule_library import load_rules
from tests.support.hook_requests import HOOK_PATH, condition, ecg, hook_request, patient, searchset, topics
from tests.support.page_reading import visible_text
from tests.support.service import app_client

HCM = "233873004"  # SNOMED CT
WIDE, NARROW, FAST = ("hcm", {}), ("healthy", {}), ("healthy", {"heart_rate": 140})


def recordings(pid, *kinds):
    """One a day, newest first, from 100 days ago: before the window in which any ECG is searched for AF."""
    return [
        ecg(f"{pid}-{number}", pid, preset, hours_ago=24 * (100 + number), options=options | {"seed": number})
        for number, (preset, options) in enumerate(kinds)
    ]


def request(pid, ecgs, **fields):
    return hook_request(pid, ecgs=ecgs, conditions=searchset(condition(HCM, pid)), **fields)


def searching(pid, ehr):
    asked = request(pid, None, ehr=ehr)
    del asked["prefetch"]["ecgs"]
    return asked


def pooled(service, pid):
    found = next(item for item in service.last_decision(pid).findings if item.rule_set == "hcm-arrhythmia")
    return [int(part.ecg_reference[-1]) for part in found.medians["spatial_peak_angle_visual"]]


def test_the_search_goes_past_its_first_page_to_fill_the_median(service, ehr, pid):
    ehr.add(patient(pid), *recordings(pid, NARROW, FAST, FAST, WIDE, WIDE))
    (card,) = service.hook(searching(pid, ehr)).json()["cards"]
    assert "positive on 2 of 3 ECGs" in card["detail"]
    assert pooled(service, pid) == [0, 3, 4]
    assert reproduce(service.last_decision(pid), load_rules()) == []


@pytest.mark.parametrize("fate", ["moved", "deleted", "unreachable"])
def test_each_stored_ecg_of_a_median_is_confirmed(service, ehr, pid, fate):
    ecgs = [ehr.add(each) for each in recordings(pid, NARROW, WIDE, FAST, WIDE)]
    ehr.add(patient(pid))
    service.notify(searchset(*ecgs))
    ehr.fail(503, match="_count=20&|_count=20$")  # so that no wider search vouches for the last
    if fate == "moved":
        ehr.add(ecgs[3] | {"subject": {"reference": "Patient/someone-else"}})
    elif fate == "deleted":
        ehr.delete("Observation", ecgs[3]["id"])
    else:
        ehr.fail(503, match=f"/Observation/{ecgs[3]['id']}")
    cards = service.hook(searching(pid, ehr)).json()["cards"]
    if fate == "unreachable":
        assert "could not confirm an earlier ECG" in cards[0]["detail"]
    else:
        assert (cards, pooled(service, pid)) == ([], [0, 1])


@pytest.mark.parametrize(("newer", "comes_back"), [(NARROW, False), (WIDE, True)])
def test_an_answered_card_comes_back_only_with_a_newer_positive_ecg(local, pid, newer, comes_back):
    newest, *earlier = recordings(pid, newer, WIDE, WIDE)
    (card,) = local.hook(request(pid, searchset(*earlier))).json()["cards"]
    answer = {"card": card["uuid"], "outcome": "overridden", "outcomeTimestamp": datetime.now(UTC).isoformat()}
    local.hook({"feedback": [answer]}, f"{HOOK_PATH}/feedback").raise_for_status()
    assert topics(local.hook(request(pid, searchset(*earlier)))) == []
    assert bool(topics(local.hook(request(pid, searchset(newest, *earlier))))) == comes_back
    assert [card.rule_set for card in local.last_decision(pid).cards] == ["hcm-arrhythmia"]


def test_the_evidence_page_plots_the_ecgs_that_decided(tmp_path, pid):
    with app_client(tmp_path) as client:
        answer = client.post(HOOK_PATH, json=request(pid, searchset(*recordings(pid, NARROW, WIDE, WIDE))))
        page = client.get(answer.json()["cards"][0]["links"][0]["url"]).text
    text = " ".join(visible_text(page).split())
    assert "The median of these 3 ECGs decides." in text
    assert "Grey is the cut-off ± 18°" in text
    assert f"Observation/{pid}-0, Observation/{pid}-1, Observation/{pid}-2" in text
    assert page.count('class="band"') == 1

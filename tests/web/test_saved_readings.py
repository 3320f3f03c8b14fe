"""A signed-in clinician saves a reading on the evidence page. The ECGs are synthetic."""

import re
from contextlib import contextmanager
from dataclasses import dataclass

import httpx
import pytest

from cds_service.audit.agreement import agreement
from cds_service.audit.erasure import erase_patient
from cds_service.audit.queries import list_decisions
from cds_service.audit.replay import reproduce
from cds_service.audit.views import DecisionFilter
from cds_service.pipeline.rule_library import load_rules
from cds_service.web.auth.links import evidence_path
from fhir_mapping.results.identity import identifier_of
from tests.support.cart_numbers import separate
from tests.support.commands import ecg_cds
from tests.support.ehr_caller import EhrCaller, trusting_service
from tests.support.hook_requests import hook_request, new_id, patient, searchset
from tests.support.medplum import fhir_server
from tests.support.over_reads import over_read, waveform
from tests.support.page_reading import visible_text
from tests.support.people import (
    AS_CLINICIAN,
    CLINICIAN_NAME,
    CLINICIANS,
    PRACTITIONER,
    SMART,
    api_key,
    form_token,
    launch,
)
from tests.support.service import wait_for
from tests.support.stand_in_ehr import stand_in_ehr
from tests.support.validators import assert_valid

AUDITOR_KEY = "auditor-key-" + "a" * 32
BASE_URL = "https://ehr.example.org/fhir"


@dataclass
class Chart:
    """One patient, and the evidence page of one rule set's last decision."""

    service: EhrCaller
    pid: str
    rule_set: str = "prolonged-qt"

    def cards(self, *ecgs, numbers=()):
        chart = {"conditions": searchset(), "ecgs": searchset(*ecgs), "ecgNumbers": searchset(*numbers)}
        return self.service.hook(hook_request(self.pid, **chart)).raise_for_status().json()["cards"]

    @property
    def path(self):
        calls = list_decisions(self.service.store, self.service.tenant, DecisionFilter(patient=self.pid)).items
        return evidence_path(next(one.id for one in calls if one.service == "ecg-risk"), self.rule_set)

    def page(self, path=None):
        return self.service.client.get(path or self.path, headers=AS_CLINICIAN).raise_for_status().text

    def send(self, path=None, **fields):
        data = {"form_token": form_token(self.page()), **fields}
        return self.service.client.post(path or self.path, data=data, headers=AS_CLINICIAN, follow_redirects=False)

    def save_qt(self, qt_ms, **fields):
        assert self.send(question="qt_ms", qt_ms=qt_ms, **fields).status_code == 303

    def withdraw(self):
        assert self.send(withdraw=re.search('name="withdraw" value="([^"]+)"', self.page())[1]).status_code == 303

    @property
    def changes(self):
        records = self.service.store.over_reads.walk(self.service.tenant, since=None, patient_id=self.pid)
        return [record.change for record in records]


@contextmanager
def clinic(folder, **settings):
    people = {"clinicians": CLINICIANS, "auditors": {"api_keys": [api_key("An auditor", AUDITOR_KEY)]}}
    with trusting_service(folder, **people | {"fhir_base_urls": [BASE_URL]} | settings) as service:
        yield service


@pytest.fixture
def chart(tmp_path):
    """A service for each test, since one that does not watch keeps every other in the process from watching."""
    with clinic(tmp_path) as service:
        yield Chart(service, new_id())


def test_a_shorter_qt_ends_the_warning_until_it_is_withdrawn(chart):
    (card,) = chart.cards(long := waveform(chart.pid))
    chart.save_qt(470)
    said = visible_text(chart.page())
    assert f"{CLINICIAN_NAME}, by hand" in said
    assert "With it, this rule gives no card" in said
    assert chart.cards(long) == []
    assert reproduce(chart.service.last_decision(chart.pid), load_rules()) == []
    chart.service.send("POST", "/fhir/$analyze-ecg", searchset(patient(chart.pid), long)).raise_for_status()
    assert not any(finding.advice for finding in chart.service.last_decision(chart.pid).findings)
    chart.withdraw()
    assert f"withdrawn by {CLINICIAN_NAME}" in visible_text(chart.page())
    assert [again["summary"] for again in chart.cards(long)] == [card["summary"]]
    assert chart.changes == ["saved", "withdrawn"]


def test_the_trend_and_the_comparison_go_by_an_earlier_ecgs_reading(chart):
    chart.cards(old := waveform(chart.pid, name="old", at=48))
    chart.save_qt(451, heart_rate=60)
    (card,) = chart.cards(waveform(chart.pid), old)
    assert "from 451 ms" in card["detail"]
    assert "Where QT was measured by hand, that value is plotted." in chart.page()


def test_a_confirmed_qt_is_said_to_be_measured_by_hand_and_is_saved_once(chart):
    chart.cards(long := waveform(chart.pid))
    ours_ms = re.search(r'name="qt_ms" value="(\d+)"', chart.page())[1]
    chart.save_qt(ours_ms)
    chart.save_qt(ours_ms)
    (card,) = chart.cards(long)
    assert "measured by hand" in card["summary"]
    assert "QT measured by hand." in card["detail"]
    assert chart.changes == ["saved"]


def test_the_later_of_a_saved_and_a_charted_reading_decides(chart):
    long = waveform(chart.pid)
    charted = over_read(long, 440)
    assert chart.cards(long, numbers=[charted]) == []
    assert "Dr Synthetic Reader" in chart.page()
    assert chart.send(withdraw=f"Observation/{charted['id']}").status_code == 404
    chart.save_qt(540, heart_rate=60)
    (card,) = chart.cards(long, numbers=[charted])
    assert "QTc of 540 ms" in card["summary"]


@pytest.mark.parametrize(
    ("fields", "doubt"),
    [
        ({"qt_ms": 250}, "QTc (Fridericia) of 250 ms, which is rare"),
        ({"qt_ms": 380}, "shorter than the automatic QT"),
        ({"qt_ms": 520, "heart_rate": 120}, "longer than the 500 ms from one beat to the next"),
        ({"qt_ms": 520, "heart_rate": 30}, "far from the ECG's 60/min"),
    ],
)
def test_an_odd_value_is_questioned_first(chart, fields, doubt):
    chart.cards(waveform(chart.pid))
    asked = chart.send(question="qt_ms", **fields)
    assert (asked.status_code, doubt in visible_text(asked.text), chart.changes) == (200, True, [])
    again = dict(re.findall(r'name="(\w+)" value="([^"]*)"', asked.text))
    assert (chart.send(**again).status_code, chart.changes) == (303, ["saved"])


@pytest.mark.parametrize(
    "fields",
    [
        *(
            {"question": "qt_ms", "qt_ms": value, "sure": "yes"}
            for value in ("", "0.47", "4700", "nan", "-470", "long")
        ),
        {"question": "qt_ms", "qt_ms": 470, "heart_rate": 0},
        {"question": "is_af", "answer": "yes"},
        {"question": "id", "answer": "yes"},
        {},
    ],
    ids=str,
)
def test_what_cannot_be_a_reading_is_refused(chart, fields):
    chart.cards(waveform(chart.pid))
    refused = chart.send(**fields)
    assert (refused.status_code, "Nothing was saved" in refused.text, chart.changes) == (400, True, [])


def test_only_a_clinicians_own_form_saves(chart):
    (card,) = chart.cards(waveform(chart.pid))
    client, fields = chart.service.client, {"question": "qt_ms", "qt_ms": 470, "form_token": form_token(chart.page())}
    as_auditor = {"Authorization": f"Bearer {AUDITOR_KEY}"}
    assert client.post(chart.path, data=fields).status_code == 401
    assert client.post(chart.path, data=fields, headers=as_auditor).status_code == 403
    assert (
        client.post(chart.path, data=fields, headers=AS_CLINICIAN | {"Sec-Fetch-Site": "cross-site"}).status_code == 403
    )
    assert chart.send(**fields | {"form_token": "other"}).status_code == 403
    assert chart.changes == []
    by_link = client.get(card["links"][0]["url"]).text
    assert "Save my QT" not in by_link + client.get(chart.path, headers=as_auditor).text
    assert f'href="{chart.path}#reading"' in by_link


def test_a_launch_from_another_patients_chart_saves_nothing(tmp_path):
    with clinic(tmp_path, smart=SMART) as service:
        own, other = Chart(service, new_id()), Chart(service, new_id())
        for each in (own, other):
            each.cards(waveform(each.pid))
        launch(service.client, service.tenant, own.pid)
        fields = {"question": "qt_ms", "qt_ms": 470, "form_token": form_token(service.client.get(own.path).text)}
        assert [service.client.post(each.path, data=fields).status_code for each in (own, other)] == [200, 403]
        assert (own.changes, other.changes) == (["saved"], [])


def test_a_changed_waveform_voids_it_and_another_change_does_not(chart):
    def version(number, **options):
        return waveform(chart.pid, **options) | {"meta": {"versionId": str(number)}}

    chart.cards(version(2))
    old_page = chart.path
    chart.save_qt(470)
    assert chart.cards(version(3)) == []
    assert len(chart.cards(version(1, qtc_ms=550))) == 1  # a stale copy
    assert chart.changes == ["saved"]
    assert len(chart.cards(version(4, qtc_ms=560))) == 1
    assert chart.changes == ["saved", "voided"]
    assert "void, since the ECG changed" in visible_text(chart.page(old_page))
    assert chart.send(old_page, question="qt_ms", qt_ms=470).status_code == 409


def test_a_reading_of_a_carts_numbers_needs_a_rate_and_passes_to_the_waveform(chart):
    assert len(chart.cards(numbers=(numbers := separate("cart", chart.pid, {"qtc": 540, "qrs": 90})))) == 1
    assert chart.send(question="qt_ms", qt_ms=440).status_code == 400
    chart.save_qt(440, heart_rate=60)
    assert chart.cards(numbers=numbers) == chart.cards(waveform(chart.pid), numbers=numbers) == []


@pytest.mark.parametrize(
    "values", [None, {"rate": 170, "qrs": 160}, {"rate": 32, "qrs": 90}], ids=["AF", "wide", "slow"]
)
def test_a_rhythm_is_confirmed_or_rejected(chart, values):
    chart.rule_set, question = ("urgent-rhythm", "is_urgent") if values else ("undiagnosed-af", "is_af")
    ecgs = [] if values else [waveform(chart.pid, "fibrillation", heart_rate=88)]
    numbers = separate("cart", chart.pid, values or {})
    (before,) = chart.cards(*ecgs, numbers=numbers)
    assert chart.send(question=question, answer="yes").status_code == 303
    (card,) = chart.cards(*ecgs, numbers=numbers)
    assert (card["indicator"], "clinician" in card["summary"]) == (before["indicator"], True)
    assert "have the ECG" not in card["summary"]
    assert chart.send(question=question, answer="no").status_code == 303
    assert chart.cards(*ecgs, numbers=numbers) == []
    assert reproduce(chart.service.last_decision(chart.pid), load_rules()) == []


def test_the_alert_follows_with_no_further_hook(tmp_path):
    with stand_in_ehr(sign_in=True) as ehr, clinic(tmp_path, watching=True, **ehr.tenant_settings(tmp_path)) as service:
        chart = Chart(service, new_id())
        ehr.add(patient(chart.pid), long := waveform(chart.pid))
        chart.cards(long)

        def alerts():
            return service.store.alerts.unresolved(service.tenant, chart.pid)

        assert list(alerts()) == ["qt"]
        chart.save_qt(470)
        wait_for(lambda: not alerts(), "the alert to end")
        chart.withdraw()
        wait_for(alerts, "the alert to open again")


def test_the_quality_page_compares_readings_with_ours(tmp_path):
    with clinic(tmp_path) as service:
        assert "No clinician saved or charted" in service.client.get("/quality", headers=AS_CLINICIAN).text
        # Our QT less the clinician's is 40, 0 and -40 ms; the fourth reading is withdrawn.
        for preset, shorter_ms in (("long_qt", 40), ("long_qt", 0), ("healthy", -40), ("long_qt", 90)):
            chart = Chart(service, new_id())
            chart.cards(recorded := waveform(chart.pid, preset))
            ours_ms = service.last_decision(chart.pid).inputs.ecgs[0].values["qt_interval"]
            if preset == "healthy":
                chart.cards(recorded, numbers=[over_read(recorded, ours_ms - shorter_ms)])
            else:
                chart.save_qt(ours_ms - 70)  # which the next one replaces
                chart.save_qt(ours_ms - shorter_ms)
        chart.withdraw()
        chart.withdraw()
        found = agreement(service.store, service.tenant, DecisionFilter())
        assert (found.ecgs, found.qt.bias_ms, found.qt.sd_ms) == pytest.approx((3, 0, 40), abs=0.1)
        assert (found.long_confirmed, found.long_missed, len(found.measured_anew.errors_ms)) == ((1, 2), (0, 1), 2)
        assert agreement(service.store, service.tenant, DecisionFilter(until="2020-01-01")).ecgs == 0
        assert agreement(service.store, "another tenant", DecisionFilter()).ecgs == 0
        said = visible_text(service.client.get("/quality", headers=AS_CLINICIAN).text)
        assert "Long-QT warnings confirmed 50.0% 1 of 2" in said


def test_readings_are_in_the_chain_and_go_with_their_patient(tmp_path):
    database = {"ECG_CDS_DATABASE_URL": f"sqlite:///{tmp_path}/ecg-cds.db"}
    with clinic(tmp_path) as service:
        (chart := Chart(service, new_id())).cards(waveform(chart.pid))
        chart.save_qt(470)
        chart.withdraw()
        assert ecg_cds("audit", "verify", **database).status == 0
        assert erase_patient(service.store, service.tenant, chart.pid, actor="A test")["over_reads"] == 2
        assert (chart.changes, ecg_cds("audit", "verify", **database).status) == ([], 0)


def test_a_reading_is_written_back_to_medplum_and_follows_what_becomes_of_it(tmp_path):
    with (
        fhir_server() as base_url,
        httpx.Client(base_url=base_url, timeout=60) as medplum,
        clinic(
            tmp_path, fhir_base_urls=[base_url], write_back={"metrics": ["qt_interval"], "timeout_s": 120}
        ) as service,
    ):

        def put(resource):
            return medplum.put(f"{resource['resourceType']}/{resource['id']}", json=resource).raise_for_status().json()

        def written(kind, **search):
            entries = medplum.get(kind, params={"_count": 100, **search}).raise_for_status().json().get("entry", [])
            return [entry["resource"] for entry in entries if "over-read" in identifier_of(entry["resource"])]

        def in_the_ehr(status):
            wait_for(lambda: written("Observation", status=status, code="8634-8"), f"a reading that is {status}")
            return written("Observation", status=status, code="8634-8")

        chart = Chart(service, new_id())
        put(patient(chart.pid))
        chart.cards(long := put(waveform(chart.pid)))
        chart.save_qt(470, heart_rate=61)
        (reading,) = in_the_ehr("final")
        wait_for(lambda: written("Provenance"), "its Provenance")
        (provenance,) = written("Provenance")
        assert_valid([reading, provenance])
        assert (reading["valueQuantity"]["value"], reading["method"]["coding"][0]["code"]) == (470, "87982008")
        assert reading["derivedFrom"] == [{"reference": f"Observation/{long['id']}"}]
        assert reading["performer"][0]["reference"] == provenance["agent"][0]["who"]["reference"] == PRACTITIONER
        assert provenance["target"] == [{"reference": f"Observation/{reading['id']}"}]

        # Whoever has only the chart reads it as an over-read.
        (tmp_path / "chart.json").write_text(
            medplum.get("Observation", params={"patient": chart.pid, "_count": 100}).text
        )
        (line,) = ecg_cds("analyze", tmp_path / "chart.json", "--json").lines
        assert [(one["qt_ms"], one["heart_rate"]) for one in line["over_reads"]] == [(470, 61)]

        assert chart.cards(long, numbers=[reading]) == []
        chart.withdraw()
        assert len(chart.cards(long, numbers=[reading])) == 1  # though the EHR's copy lags
        assert [one["id"] for one in in_the_ehr("entered-in-error")] == [reading["id"]]

        chart.save_qt(460)
        (second,) = in_the_ehr("final")
        assert len(chart.cards(long, numbers=[put(second | {"status": "entered-in-error"})])) == 1
        assert chart.changes == ["saved", "withdrawn", "saved", "withdrawn"]

        chart.save_qt(450)
        in_the_ehr("final")
        assert len(chart.cards(put(waveform(chart.pid, qtc_ms=560)))) == 1
        wait_for(lambda: not written("Observation", status="final"), "the void reading to be marked")

        fibrillation = Chart(service, new_id(), "undiagnosed-af")
        fibrillation.cards(put(waveform(fibrillation.pid, "fibrillation", heart_rate=88)))
        fibrillation.send(question="is_af", answer="no")
        wait_for(lambda: written("Observation", status="final"), "the verdict")
        assert_valid(verdicts := written("Observation", status="final"))
        assert verdicts[0]["valueCodeableConcept"]["coding"][0]["code"] == "af_rejected"

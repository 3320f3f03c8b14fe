"""Synthetic patients, as FHIR. Their ECGs are drawn from a moving dipole and come from no person."""

import uuid
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cache
from typing import Any

from ecg_metrics.recording import Recording
from ecg_metrics.synthetic import synthesize
from fhir_mapping import encode_observation
from fhir_mapping.systems import HL7, LOINC, SNOMED, UCUM

Json = dict[str, Any]


def _concept(system: str, code: str, text: str) -> Json:
    return {"coding": [{"system": system, "code": code}], "text": text}


STROKE = _concept(SNOMED, "422504002", "Ischaemic stroke")
HYPERTENSION = _concept(SNOMED, "38341003", "Hypertension")
HCM = _concept(SNOMED, "233873004", "Hypertrophic cardiomyopathy")
ARVC = _concept(SNOMED, "281170005", "Arrhythmogenic right ventricular cardiomyopathy")
LONG_QT = _concept(SNOMED, "442917000", "Congenital long QT syndrome")
KCNH2 = _concept("http://www.genenames.org", "HGNC:6251", "KCNH2")
HALOPERIDOL = "Haloperidol 5 mg tablet"
_TEST_DATA = {"system": f"{HL7}/v3-ActReason", "code": "HTEST"}


@cache
def recording(preset: str) -> Recording:
    return synthesize(preset, wander_mv=0.03).recording


@cache
def _undated_ecg(preset: str) -> Json:
    return encode_observation(recording(preset), id=preset)


@dataclass(frozen=True)
class SyntheticPatient:
    """Describes one of the demo's synthetic patients, and makes their FHIR record.

    Each method dates the record from `now`.

    Attributes:
        name: Of the patient's files.
        story: Follows the sex and age.
        ecg: A preset of `ecg_metrics.synthetic`, recorded `ecg_age_days` ago.
        earlier_ecg: Another, from before `taking` began.
        prescribed: The drug of an order that is about to be signed.
    """

    name: str
    gender: str
    age: int
    story: str
    ecg: str
    conditions: tuple[Json, ...] = ()
    fathers_condition: Json | None = None
    pathogenic_gene: Json | None = None
    earlier_ecg: str | None = None
    taking: str | None = None
    potassium_mmol_l: float | None = None
    prescribed: str | None = None
    ecg_age_days: float = 1

    @property
    def id(self) -> str:
        """Returns the patient's id, which shows on any page that they are synthetic, and is no real patient's."""
        return f"synthetic-{self.name}"

    @property
    def description(self) -> str:
        return f"{'Woman' if self.gender == 'female' else 'Man'} of {self.age}, {self.story}"

    @property
    def services(self) -> tuple[str, ...]:
        """Lists the CDS services that an EHR would call for this patient, in turn."""
        return ("ecg-risk", "ecg-qt-order-sign") if self.prescribed else ("ecg-risk",)

    def bundle(self, now: datetime) -> Json:
        """The whole record, as `analyze` reads it."""
        found = (resource for search in self._searches(now).values() for resource in search)
        return _bundle("collection", [self._patient(now), *found])

    def request(self, hook: str, prefetch_keys: Iterable[str], now: datetime) -> Json:
        searches = self._searches(now)
        # Null says that the search was made, and found nothing.
        prefetch = {key: _bundle("searchset", searches[key]) if searches.get(key) else None for key in prefetch_keys}
        context: Json = {"userId": "Practitioner/synthetic", "patientId": self.id}
        if hook == "order-sign":
            context["draftOrders"] = _bundle("collection", [self._drug(self.prescribed, "draft", now)])
        return {
            "hook": hook,
            "hookInstance": str(uuid.uuid4()),
            "context": context,
            "prefetch": prefetch | {"patient": self._patient(now)},
        }

    def _searches(self, now: datetime) -> dict[str, list[Json]]:
        """What an EHR would find, by prefetch key."""
        ecgs = [self._ecg("ecg", self.ecg, _before(now, days=self.ecg_age_days))]
        if self.earlier_ecg:
            ecgs.append(self._ecg("earlier-ecg", self.earlier_ecg, _before(now, days=23)))
        return {
            "ecgs": ecgs,
            "conditions": [self._condition(code, now) for code in self.conditions],
            "familyHistory": [self._father()] if self.fathers_condition else [],
            "observations": [self._variant()] if self.pathogenic_gene else [],
            "laboratory": [self._potassium(now)] if self.potassium_mmol_l else [],
            "medicationRequests": [self._drug(self.taking, "active", now - timedelta(days=21))] if self.taking else [],
        }

    def _patient(self, now: datetime) -> Json:
        return {
            "resourceType": "Patient",
            "id": self.id,
            "meta": {"security": [_TEST_DATA]},
            "gender": self.gender,
            "birthDate": (now - timedelta(days=365.25 * (self.age + 0.5))).date().isoformat(),
        }

    def _own(self, resource_type: str, name: str, owner: str = "subject") -> Json:
        return {"resourceType": resource_type, "id": f"{self.id}-{name}", owner: {"reference": f"Patient/{self.id}"}}

    def _ecg(self, name: str, preset: str, recorded_at: str) -> Json:
        return _undated_ecg(preset) | self._own("Observation", name) | {"effectiveDateTime": recorded_at}

    def _condition(self, code: Json, now: datetime) -> Json:
        return self._own("Condition", code["coding"][0]["code"]) | {
            "clinicalStatus": _concept(f"{HL7}/condition-clinical", "active", "Active"),
            "code": code,
            "onsetDateTime": (now - timedelta(days=3)).date().isoformat(),
        }

    def _father(self) -> Json:
        return self._own("FamilyMemberHistory", "father", owner="patient") | {
            "status": "completed",
            "relationship": _concept(f"{HL7}/v3-RoleCode", "FTH", "Father"),
            "condition": [{"code": self.fathers_condition}],
        }

    def _variant(self) -> Json:
        return self._own("Observation", "variant") | {
            "status": "final",
            "code": _concept(LOINC, "69548-6", "Genetic variant assessment"),
            "valueCodeableConcept": _concept(LOINC, "LA9633-4", "Present"),
            "component": [
                {"code": _concept(LOINC, "48018-6", "Gene studied"), "valueCodeableConcept": self.pathogenic_gene},
                {
                    "code": _concept(LOINC, "53037-8", "Clinical significance"),
                    "valueCodeableConcept": _concept(LOINC, "LA6668-3", "Pathogenic"),
                },
            ],
        }

    def _potassium(self, now: datetime) -> Json:
        return self._own("Observation", "potassium") | {
            "status": "final",
            "code": _concept(LOINC, "2823-3", "Potassium"),
            "effectiveDateTime": _before(now, days=self.ecg_age_days),
            "valueQuantity": {"value": self.potassium_mmol_l, "unit": "mmol/L", "system": UCUM, "code": "mmol/L"},
        }

    def _drug(self, drug: str | None, status: str, written_at: datetime) -> Json:
        return self._own("MedicationRequest", f"{status}-order") | {
            "status": status,
            "intent": "order",
            "medicationCodeableConcept": {"text": drug},
            "authoredOn": written_at.isoformat(timespec="seconds"),
        }


def _before(now: datetime, *, days: float) -> str:
    return (now - timedelta(days=days)).isoformat(timespec="seconds")


def _bundle(kind: str, resources: Iterable[Json]) -> Json:
    return {"resourceType": "Bundle", "type": kind, "entry": [{"resource": resource} for resource in resources]}


PATIENTS = (
    SyntheticPatient(
        "long-qt",
        "male",
        58,
        "three weeks into citalopram",
        "long_qt",
        earlier_ecg="healthy",
        taking="Citalopram 40 mg tablet",
        potassium_mmol_l=3.2,
        prescribed=HALOPERIDOL,
    ),
    SyntheticPatient("new-af", "female", 72, "hypertensive, with no AF on record", "fibrillation", (HYPERTENSION,)),
    SyntheticPatient("stroke", "male", 72, "hypertensive, after a stroke", "high_pd_pvm", (STROKE, HYPERTENSION)),
    SyntheticPatient("hcm", "male", 41, "with hypertrophic cardiomyopathy", "hcm", (HCM,)),
    SyntheticPatient("arvc-relative", "female", 28, "whose father has ARVC", "arvc", fathers_condition=ARVC),
    SyntheticPatient("lqt2-woman", "female", 34, "with LQT2", "low_twvm", (LONG_QT,), pathogenic_gene=KCNH2),
    SyntheticPatient("lqt2-man", "male", 34, "with LQT2 and the same ECG", "low_twvm", (LONG_QT,), None, KCNH2),
    SyntheticPatient("healthy", "female", 45, "with a normal ECG", "healthy", prescribed=HALOPERIDOL),
)

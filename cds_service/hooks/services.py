"""The CDS services on offer, and the queries that they need answered, which follow from the rules in force."""

from collections.abc import Mapping
from dataclasses import dataclass
from urllib.parse import quote

from cds_service.ehr.search import code_filter
from cds_service.errors import BadInputError
from cds_service.hooks.messages import Discovery, HookRequest, Service
from cds_service.settings.tenants import Tenant
from fhir_mapping.chart.record import RESOURCE_TYPES
from fhir_mapping.ecg.parts import ecg_search_codes
from rules import Library, chart_needs
from rules.inputs import EntryKind

PREFETCHED_ECGS = 3
CHART_KEYS: Mapping[EntryKind, str] = {
    "condition": "conditions",
    "procedure": "procedures",
    "family_history": "familyHistory",
    "observation": "observations",
    "order": "orders",
}
_CHART_PAGE_SIZE = 200
_PATIENT_TOKEN = "{{context.patientId}}"
_EPIC_TRIGGER = "com.epic.cdshooks.request.bpa-trigger-action"


@dataclass(frozen=True)
class CdsService:
    """Discovery lists only `hook`: under `patient-view`, a discharge service would be called for every open chart."""

    hook: str
    title: str
    description: str

    def is_discharge(self, request: HookRequest, tenant: Tenant) -> bool:
        """Whether the call marks a discharge. Some EHRs, Epic among them, send that trigger as `patient-view`."""
        if request.hook not in (self.hook, "patient-view"):
            raise BadInputError(f"This service is for the {self.hook} hook; see GET /cds-services.", element="hook")
        trigger = request.extension.get(_EPIC_TRIGGER) if isinstance(request.extension, dict) else None
        return self.hook == "encounter-discharge" or (trigger is not None and str(trigger) in tenant.discharge_triggers)


SERVICES = {
    "ecg-risk": CdsService(
        "patient-view",
        "ECG risk markers",
        "Measures the patient's newest usable ECG and reports published risk markers that apply to this patient.",
    ),
    "ecg-risk-discharge": CdsService(
        "encounter-discharge",
        "ECG risk markers at discharge",
        "As ecg-risk, with the findings that matter only when the patient leaves.",
    ),
}


def prefetch_templates(library: Library, tenant: Tenant) -> dict[str, str]:
    of_patient = f"patient={_PATIENT_TOKEN}"
    ecg_codes = code_filter(ecg_search_codes(tenant.ecg))
    templates = {
        "patient": f"Patient/{_PATIENT_TOKEN}",
        "ecgs": f"Observation?{of_patient}&{ecg_codes}&_sort=-date&_count={PREFETCHED_ECGS}",
    }
    for kind, codes in chart_needs(library.in_force).items():
        of_codes = f"&{code_filter(f'{code.system}|{code.code}' for code in codes)}" if codes else ""
        templates[CHART_KEYS[kind]] = f"{RESOURCE_TYPES[kind]}?{of_patient}{of_codes}&_count={_CHART_PAGE_SIZE}"
    return templates


def fill_template(template: str, patient_id: str) -> str:
    return template.replace(_PATIENT_TOKEN, quote(patient_id, safe=""))


def discovery(library: Library, tenant: Tenant) -> Discovery:
    prefetch = prefetch_templates(library, tenant)
    return Discovery(services=[Service(id=id_, prefetch=prefetch, **vars(found)) for id_, found in SERVICES.items()])

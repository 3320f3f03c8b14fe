"""The CDS services on offer."""

from dataclasses import dataclass

from cds_service.errors import BadInputError
from cds_service.pipeline.messages import Discovery, HookRequest, Service
from cds_service.pipeline.search.queries import queries
from cds_service.settings.tenants import Tenant
from rules import Library

_EPIC_TRIGGER = "com.epic.cdshooks.request.bpa-trigger-action"


@dataclass(frozen=True)
class CdsService:
    """Describes one CDS service that an EHR can call.

    Discovery lists only `hook`: under `patient-view`, a discharge service would be called for every open chart.
    """

    hook: str
    title: str
    description: str
    discharge: bool = False
    ordering: bool = False

    def is_discharge(self, request: HookRequest, tenant: Tenant) -> bool:
        """Whether the call marks a discharge. Some EHRs, Epic among them, send that trigger as `patient-view`."""
        if request.hook != self.hook and (self.ordering or request.hook != "patient-view"):
            raise BadInputError(f"This service is for the {self.hook} hook; see GET /cds-services.", element="hook")
        if self.ordering:
            return False
        trigger = request.extension.get(_EPIC_TRIGGER) if isinstance(request.extension, dict) else None
        return self.discharge or (trigger is not None and str(trigger) in tenant.discharge_triggers)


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
        discharge=True,
    ),
    "ecg-qt-order-sign": CdsService(
        "order-sign",
        "QT check on signing orders",
        "Checks orders for drugs that prolong QT against the patient's own QTc, diagnoses, drugs and potassium.",
        ordering=True,
    ),
    "ecg-qt-order-select": CdsService(
        "order-select",
        "QT check on selecting an order",
        "As ecg-qt-order-sign, for the orders just selected. A card answered here does not come again at signing.",
        ordering=True,
    ),
}


def discovery(library: Library, tenant: Tenant) -> Discovery:
    """The services, each with the searches that the rule sets in force need at its moment."""

    def prefetch(service: CdsService) -> dict[str, str]:
        table = queries(library.in_force, tenant.ecg, ordering=service.ordering)
        return {key: query.template for key, query in table.items()}

    services = (Service(id=id_, prefetch=prefetch(found), **vars(found)) for id_, found in SERVICES.items())
    return Discovery(services=list(services))

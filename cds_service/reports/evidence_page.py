"""The page behind a card's link."""

from datetime import tzinfo

from cds_service.audit.evidence import StoredEvidence
from cds_service.reports.account import Account
from cds_service.reports.drug_timeline import drug_timeline
from cds_service.reports.evidence import gather_evidence
from cds_service.reports.reading_panel import ReadingPanel
from cds_service.reports.reasons import explain
from cds_service.reports.rendering import render


def render_evidence(
    stored: StoredEvidence,
    zone: tzinfo | None,
    back: str | None = None,
    *,
    demo: bool = False,
    panel: ReadingPanel | None = None,
    account: Account | None = None,
) -> str:
    decision, finding = stored.decision, stored.finding
    chart = decision.inputs.chart if decision.inputs else None
    evidence = stored.ecg and gather_evidence(
        stored.ecg, stored.recording, [finding], stored.others, previous=stored.previous, chart=chart, zone=zone
    )
    reasons, inputs = explain(finding), decision.inputs
    timeline = inputs and drug_timeline(inputs, finding, stored.others or inputs.ecgs, reasons.markers, zone)
    shown = {"chart": chart, "reasons": reasons, "evidence": evidence, "timeline": timeline}
    return render(
        "evidence.html", stored=stored, zone=zone, back=back, demo=demo, panel=panel, account=account, **shown
    )

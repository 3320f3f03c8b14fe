"""The demo's first page: each synthetic patient, with the cards that an EHR would show."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from markupsafe import Markup

from cds_service.reports.drawing.paper import draw_paper
from cds_service.reports.rendering import render
from ecg_metrics.recording import Recording


@dataclass(frozen=True)
class ShownCall:
    """Holds one hook call as the demo's page shows it.

    `ordered` is the drug of the order being signed. Each of `cards` comes with the path of its evidence.
    """

    service: str
    request: dict[str, Any]
    ordered: str | None
    cards: Sequence[tuple[Mapping[str, Any], str]]
    decision_id: str

    @property
    def moment(self) -> str:
        return f"On signing an order for {self.ordered.lower()}" if self.ordered else "On opening the chart"


@dataclass(frozen=True, eq=False)
class ShownPatient:
    id: str
    name: str
    description: str
    recording: Recording
    calls: Sequence[ShownCall]


def render_demo(patients: Sequence[ShownPatient]) -> str:
    return render("demo.html", patients=patients, rhythm_strip=_rhythm_strip, demo=True)


def _rhythm_strip(recording: Recording) -> Markup:
    paper = draw_paper({"II": recording.leads_mv["II"]}, recording.sampling_rate_hz, calibrated=True)
    return paper.svg if paper else Markup()

"""The part of an evidence page on which a clinician saves a reading."""

from dataclasses import dataclass
from typing import ClassVar

from cds_service.audit.over_reads import Readings
from cds_service.reports.over_reads import ReadingRow, reading_rows, verdict_words
from fhir_mapping.numbers.values import RANGES
from rules import Finding

_RHYTHM_QUESTIONS = {
    "is_urgent": ("Is this an urgent rhythm?", "Yes, urgent", "No: artefact, or not urgent"),
    "is_af": ("Is this atrial fibrillation or flutter?", "Yes, AF or flutter", "No, neither"),
}


@dataclass(frozen=True)
class ReadingPanel:
    """Holds what the evidence page shows of the clinicians' readings, and its form.

    Attributes:
        now: What the page's rule set gives with today's readings, if they have changed since its decision.
        page: The address of the page for those who are signed in, to which its forms go.
        form_token: None for a reader who may not act.
    """

    readings: Readings
    now: Finding | None
    page: str
    form_token: str | None
    offers_sign_in: bool
    is_written_back: bool
    limits: ClassVar = RANGES

    @property
    def rows(self) -> list[ReadingRow]:
        return reading_rows(self.readings.ecg)

    @property
    def ended(self) -> list[tuple[object, str]]:
        """The last record of each reading that no longer stands, and what that reading said."""
        ended = (record for record in self.readings.records if not record.stands)
        return [
            (one, f"QT {ms:.0f} ms" if (ms := one.over_read.qt_ms) else verdict_words(one.over_read)) for one in ended
        ]

    @property
    def rhythm_questions(self) -> list[tuple[str, ...]]:
        """Each question's name, its wording, and that of yes and of no."""
        return [(name, *words) for name, words in _RHYTHM_QUESTIONS.items() if name in self.readings.questions]

    @property
    def qt_to_confirm_ms(self) -> int | None:
        qt_ms = self.readings.ecg.values.get("qt_interval")
        return round(qt_ms) if isinstance(qt_ms, float) and self.readings.rate else None

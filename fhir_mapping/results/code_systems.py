"""The CodeSystems that our results use, made from the catalogue and the flags."""

from collections.abc import Mapping
from typing import NamedTuple

from ecg_metrics import ALGORITHM_VERSION, CATALOGUE, FLAGS
from fhir_mapping.ecg.flags import DECODE_FLAGS
from fhir_mapping.elements import Json, without_empty
from fhir_mapping.systems import SYSTEM_BASE

ANALYSIS, RHYTHM_READING = "analysis", "rhythm_reading"


class CodeSystem(NamedTuple):
    """Describes one of our own code systems. `concepts` gives each code's display and definition."""

    id: str
    title: str
    concepts: Mapping[str, tuple[str, str]]

    @property
    def url(self) -> str:
        return f"{SYSTEM_BASE}/CodeSystem/{self.id}"

    def coding(self, code: str) -> Json:
        """Returns the Coding of one of the system's codes.

        Results stored by an earlier release may hold a code that is no longer listed.
        """
        display, _ = self.concepts.get(code, ("", ""))
        return without_empty({"system": self.url, "code": code, "display": display})


def _self_named(definitions: Mapping[str, str]) -> dict[str, tuple[str, str]]:
    return {code: (code.replace("_", " "), definition) for code, definition in definitions.items()}


METRICS = CodeSystem(
    "ecg-metric",
    "ECG metrics",
    {ANALYSIS: ("Waveform analysis", "How far the recording could be measured, and the flags that it raised.")}
    | {RHYTHM_READING: ("Rhythm read by a clinician", "Whether the rhythm is the one that the analysis took it for.")}
    | {metric.id: (metric.title, f"{metric.method} Unit: {metric.unit}.") for metric in CATALOGUE.values()},
)
ECG_FLAGS = CodeSystem(
    "ecg-flag", "ECG flags", _self_named({flag.id: flag.description for flag in FLAGS.values()} | dict(DECODE_FLAGS))
)
STATUSES = CodeSystem(
    "analysis-status",
    "How far an ECG was measured",
    _self_named(
        {
            "measured": "Every metric that a standard 12-lead ECG allows has a value.",
            "partial": "Some metrics are withheld, each with its reason.",
        }
    ),
)
INDICATORS = CodeSystem(
    "finding-indicator",
    "Weight of a finding",
    _self_named(
        {
            "info": "The finding is for information. It is not a probability, and need not mean a raised risk.",
            "warning": "The finding calls for review. It is not a probability.",
            "critical": "The finding calls for review now. It is not a probability.",
        }
    ),
)


def code_systems() -> list[Json]:
    """Every CodeSystem that `derived_resources` takes codes from, apart from LOINC, UCUM and HL7's."""
    return [
        {
            "resourceType": "CodeSystem",
            "id": system.id,
            "url": system.url,
            "version": ALGORITHM_VERSION,
            "name": system.id.title().replace("-", ""),
            "title": system.title,
            "status": "active",
            "caseSensitive": True,
            "content": "complete",
            "count": len(system.concepts),
            "concept": [
                {"code": code, "display": display, "definition": definition}
                for code, (display, definition) in system.concepts.items()
            ],
        }
        for system in (METRICS, ECG_FLAGS, STATUSES, INDICATORS)
    ]

"""How often each rule set fires on normal ECGs, if the patient were in its population.

python -m benchmarks.alert_burden            print the tables
python -m benchmarks.alert_burden --write    also put them in docs/rules.md
"""

import argparse
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import get_args

from benchmarks import datasets
from cds_service.pipeline.measure import measure_recording
from cds_service.pipeline.rule_library import load_rules
from rules import Chart, Ecg, EntryKind, Finding, Library, RuleSet, Situation, evaluate
from rules.inputs import Value
from rules.scope import Scope
from rules.value_sets import ChartIndex

DOCS = Path(__file__).parent.parent / "docs" / "rules.md"
_NOW = datetime(2030, 1, 1, tzinfo=UTC)
_EMPTY_CHART = Chart(patient_reference="Patient/normal", complete=get_args(EntryKind))
_NONE_PUBLISHED = "none given"

# The rule set, the patient that it is shown, the facts that make that patient, and the published specificity.
POPULATIONS: Sequence[tuple[str, str, Mapping[str, Value], str]] = (
    (
        "af-after-stroke",
        "Stroke, hypertension",
        {"stroke": True, "stroke_before_ecg": True, "hypertension": True},
        "79 %",
    ),
    ("af-after-ablation", "Ablation of AF", {"af_ablation": True, "af_ablation_before_ecg": True}, _NONE_PUBLISHED),
    ("hcm-arrhythmia", "HCM", {"hypertrophic_cardiomyopathy": True}, "none given (NPV 96.1 %)"),
    ("arvc-screen", "A relative with ARVC", {"relative_with_arvc": True}, "90.9 % (either marker)"),
    ("lqt2-t-wave", "Woman, KCNH2 variant", {"kcnh2_variant": True, "sex": "female"}, _NONE_PUBLISHED),
    ("long-qt", "Long QT syndrome", {"long_qt_syndrome": True}, _NONE_PUBLISHED),
    ("post-mi-tcrt", "Infarction", {"myocardial_infarction": True, "infarction_before_ecg": True}, _NONE_PUBLISHED),
    ("qrs-t-angle", "Ischaemia, defibrillator", {"ischaemic_with_defibrillator": True}, _NONE_PUBLISHED),
    ("qrs-t-angle", "Dialysis", {"dialysis": True}, _NONE_PUBLISHED),
    ("qrs-t-angle", "Heart failure", {"heart_failure": True}, _NONE_PUBLISHED),
    ("qrs-t-angle", "Dilated cardiomyopathy", {"dilated_cardiomyopathy": True}, _NONE_PUBLISHED),
    ("qrs-t-angle", "Acute coronary syndrome", {"acute_coronary_syndrome": True}, _NONE_PUBLISHED),
    ("qrs-t-angle", "Chest pain", {"chest_pain": True}, _NONE_PUBLISHED),
    ("qrs-t-angle", "Other cardiovascular disease", {"cardiovascular_disease": True}, _NONE_PUBLISHED),
    ("serial-repolarization", "Chest pain, one ECG", {"chest_pain": True}, _NONE_PUBLISHED),
)


@dataclass(frozen=True)
class NormalEcg:
    ecg: Ecg
    age_years: float
    sex: str

    @property
    def situation(self) -> Situation:
        return Situation(chart=_EMPTY_CHART, ecgs=(self.ecg,), evaluated_at=_NOW)

    def findings(self, rule_sets: Sequence[RuleSet], facts: Mapping[str, Value]) -> tuple[Finding, ...]:
        return evaluate(rule_sets, self.situation, assume={"age": self.age_years, "sex": self.sex, **facts})


def normal_ecgs() -> list[NormalEcg]:
    """The PTB-XL records that its cardiologists read as normal, with each one's own age and sex."""
    labels = datasets.labels("ptbxl")
    return [
        NormalEcg(
            measure_recording(datasets.read_record(header), reference=header.stem, recorded_at=_NOW),
            float(labels[header.stem]["age"]),
            labels[header.stem]["sex"],
        )
        for header in datasets.records("ptbxl")
        if labels[header.stem]["normal"] == "yes"
    ]


def loudest_cards(
    rule_sets: Sequence[RuleSet], normals: Sequence[NormalEcg], facts: Mapping[str, Value]
) -> Counter[str]:
    """Counts the ECGs by their most important finding: its indicator, or else its outcome."""
    firsts = (normal.findings(rule_sets, facts)[0] for normal in normals)
    return Counter(first.advice.indicator if first.advice else first.outcome for first in firsts)


def marker_counts(rule_set: RuleSet, name: str, normals: Sequence[NormalEcg]) -> tuple[int, int]:
    """On how many ECGs a marker (or a fact made of markers) is positive, and on how many it can be told."""
    index, subject = ChartIndex(_EMPTY_CHART, rule_set.logic.systems), rule_set.logic.subjects[name]
    truths = [Scope(normal.situation, index, normal.ecg, _NOW.date(), {}).value(subject) for normal in normals]
    return sum(truth is True for truth in truths), sum(isinstance(truth, bool) for truth in truths)


def tables(library: Library, normals: Sequence[NormalEcg]) -> str:
    def shares(counts: Counter[str]) -> str:
        kinds = ("warning", "info", "indeterminate", "not-applicable")
        return " | ".join(f"{counts[kind]} ({counts[kind] / len(normals):.0%})".replace("%", " %") for kind in kinds)

    lines = [
        f"| Rule set | The {len(normals)} normal ECGs as | Warning | Info | ECG not usable | Not applicable "
        "| Published specificity |",
        "|---|---|--:|--:|--:|--:|---|",
        f"| all together | No diagnoses | {shares(loudest_cards(library.in_force, normals, {}))} | |",
    ]
    for rule_set_id, patient, facts, specificity in POPULATIONS:
        counts = loudest_cards([library.get(rule_set_id)], normals, {"adult": True, **facts})
        lines.append(f"| `{rule_set_id}` | {patient} | {shares(counts)} | {specificity} |")
    lines += ["", "| Rule set | Marker | Positive, of those measurable | The card says |", "|---|---|--:|--:|"]
    for rule_set in library.in_force:
        for name, on_card in rule_set.spec.percent_of_normal_ecgs.items():
            positive, known = marker_counts(rule_set, name, normals)
            lines.append(
                f"| `{rule_set.id}` | `{name}` | {positive} of {known} ({100 * positive / known:.0f} %) | {on_card} % |"
            )
    return "\n".join(lines)


def write_card_rates(rule_sets: Sequence[RuleSet], normals: Sequence[NormalEcg]) -> None:
    for rule_set in rule_sets:
        text = rule_set.path.read_text(encoding="utf-8")
        for name in rule_set.spec.percent_of_normal_ecgs:
            positive, known = marker_counts(rule_set, name, normals)
            text = re.sub(rf"(?m)^  {name}: \d+$", f"  {name}: {100 * positive / known:.0f}", text)
        rule_set.path.write_text(text, encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--write", action="store_true", help="put the tables in docs/rules.md")
    parser.add_argument(
        "--write-cards",
        nargs="+",
        default=[],
        metavar="ID[@VERSION]",
        help="put the rates in these rule files; this changes their hashes, so name no released version",
    )
    arguments = parser.parse_args()
    normals = normal_ecgs()
    write_card_rates(load_rules().select(arguments.write_cards), normals)
    text = tables(load_rules(), normals)
    print(text)
    if arguments.write:
        before, start, rest = DOCS.read_text(encoding="utf-8").partition("<!-- alert burden -->\n")
        _, end, after = rest.partition("\n<!-- end -->")
        DOCS.write_text(f"{before}{start}{text}{end}{after}", encoding="utf-8")


if __name__ == "__main__":
    main()

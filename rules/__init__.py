"""Versioned clinical rule sets, and the three-valued engine that applies them."""

from rules.findings import Advice, Comparison, Concept, Fact, Finding, Suggestion
from rules.inputs import Chart, ChartEntry, Code, DateRange, Ecg, Situation, Vocabulary

__all__ = [
    "Advice",
    "Chart",
    "ChartEntry",
    "Code",
    "Comparison",
    "Concept",
    "DateRange",
    "Ecg",
    "Fact",
    "Finding",
    "Situation",
    "Suggestion",
    "Vocabulary",
]

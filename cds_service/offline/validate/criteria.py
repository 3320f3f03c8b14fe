"""What `--test` and `--adjust` name: a column against a cut-off, or a column by itself."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from cds_service.errors import BadInputError
from cds_service.offline.validate.table import column_key
from ecg_metrics import CATALOGUE
from ecg_metrics.recording import FloatArray
from rules.cards.wording import unit_suffix

Mask = NDArray[np.bool_]

_TEST = re.compile(r"(?P<column>.+?)\s*(?P<operator>>=|<=|>|<)\s*(?P<limits>[^<>]+)")
_LIMIT = re.compile(r"(?P<number>-?(?:\d+(?:\.\d+)?|\.\d+))\s*(?P<unit>[^\d\s.,]\S*)??(?: for (?P<sex>women|men))?")
_SEXES = {"women": "female", "men": "male", None: ""}
_UNITS = {"age_years": "years"} | {metric_id: metric.unit for metric_id, metric in CATALOGUE.items()}


@dataclass(frozen=True)
class Criterion:
    """Describes one test, as a column and its cut-offs.

    Attributes:
        limits: By sex, or under "" for everyone. Empty when the column stands by itself.
        marker: The rule set's name for it.
    """

    text: str
    column: str
    operator: str = ">"
    limits: Mapping[str, float] = field(default_factory=dict)
    unit: str = ""
    marker: str | None = None

    @property
    def sign(self) -> int:
        return 1 if self.operator.startswith(">") else -1

    @property
    def first_limit(self) -> float:
        return next(iter(self.limits.values()))

    @property
    def is_by_sex(self) -> bool:
        return len(self.limits) > 1

    def scores(self, values: FloatArray, sexes: NDArray[np.str_]) -> FloatArray:
        """How far past its cut-off each value lies, towards risk. Unknown without the sex that the cut-off needs."""
        limits = np.full(len(values), self.limits.get("", np.nan) if self.limits else 0.5)
        for sex in self.limits.keys() - {""}:
            limits[sexes == sex] = self.limits[sex]
        past: FloatArray = self.sign * (values - limits)
        return past.round(9)

    def is_met(self, scores: FloatArray) -> Mask:
        return scores >= 0 if self.operator.endswith("=") else scores > 0

    def moved(self, score: float) -> "Criterion":
        """Returns the criterion with its cut-off at that score. Cut-offs for each sex move together."""
        limits = {sex: round(limit + self.sign * score, 9) for sex, limit in self.limits.items()}
        words = {sex: f" for {word}" if word else "" for word, sex in _SEXES.items()}
        parts = (f"{written(limit)} {self.unit}".strip() + words[sex] for sex, limit in limits.items())
        text = f"{self.column} {self.operator} {' and '.join(parts)}"
        return Criterion(text, self.column, self.operator, limits, self.unit, self.marker)


def written(number: float) -> str:
    return np.format_float_positional(round(number, 9) + 0.0, trim="-")


def parse_criterion(text: str, marker: str | None = None) -> Criterion:
    text = " ".join(text.split())
    plain = text.replace("≥", ">=").replace("≤", "<=").replace("\N{MINUS SIGN}", "-")
    if not re.search("[<>=]", plain):
        return Criterion(text, text)
    test = _TEST.fullmatch(plain)
    parts = [_LIMIT.fullmatch(part) for part in test["limits"].split(" and ")] if test else [None]
    limits = [part for part in parts if part]
    sexes = sorted(_SEXES[part["sex"]] for part in limits)
    if not test or len(limits) < len(parts) or sexes not in ([""], ["female", "male"]):
        raise BadInputError(
            f'cannot read the test {text!r}; write it as "qtc_bazett > 450 ms", with >, >=, < or <= and a decimal '
            'point, or as "qtc_bazett >= 470 ms for women and 460 ms for men"'
        )
    column, unit = test["column"], _UNITS.get(column_key(test["column"]))
    for given in filter(None, (part["unit"] for part in limits)):
        if unit and given not in (unit, unit_suffix(unit).strip()):
            raise BadInputError(f"in the test {text!r}: the unit of {column} is {unit}, not {given}")
    values = {_SEXES[part["sex"]]: float(part["number"]) for part in limits}
    return Criterion(
        text, column, test["operator"], values, (limits[0]["unit"] or "") if unit in (None, "1") else unit, marker
    )

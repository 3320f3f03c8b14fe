"""What a run is asked to do, and the rows that it produces."""

import hashlib
import os
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from pydantic import Field

from cds_service.errors import ConfigurationError
from cds_service.pipeline.rule_library import load_rules
from cds_service.readers import Demographics, ReadOptions
from cds_service.records import MeasuredEcg
from rules import Chart, CutOff, Library, RuleError, RuleSet, SiteRules
from rules.evaluation.ordering import for_moment
from rules.evaluation.unread import UnreadDiagnoses
from rules.findings import Outcome
from rules.inputs import Frozen

COVARIATES = ("hypertension", "heart_failure", "syncope")  # the facts that `validate` adjusts for


@dataclass(frozen=True)
class Shard:
    """One of `count` shares of an archive. `index` counts from 0."""

    index: int = 0
    count: int = 1

    def holds(self, key: str) -> bool:
        """Tells whether an input belongs to this shard, with the same answer on every machine.

        `key` is a patient's id, or a file's path where there is none.
        """
        digest = hashlib.sha256(os.fsencode(key.removeprefix("Patient/"))).digest()
        return int.from_bytes(digest[:8]) % self.count == self.index

    @property
    def folder_name(self) -> str:
        return f"shard-{self.index}-of-{self.count}"


@dataclass(frozen=True)
class Job:
    """Says what a run of `batch` is to do.

    `rule_names` are `id` or `id@version`; without any, the site's rule sets in force are tried.
    """

    options: ReadOptions
    site_rules: SiteRules
    rule_names: tuple[str, ...] = ()
    shard: Shard = Shard()

    @cached_property
    def _library(self) -> Library:
        return load_rules(self.site_rules)

    @cached_property
    def covariate_readers(self) -> dict[str, RuleSet]:
        """For each covariate, a rule set that defines it: one of the run's if possible."""
        candidates = (*self.rule_sets, *self._library.in_force, *reversed(self._library.rule_sets))
        return {name: next(item for item in candidates if name in item.logic.subjects) for name in COVARIATES}

    @cached_property
    def rule_sets(self) -> tuple[RuleSet, ...]:
        """Returns the rule sets that judge each ECG."""
        return for_moment(self.all_rule_sets, ordering=False)

    @cached_property
    def order_rule_sets(self) -> tuple[RuleSet, ...]:
        return for_moment(self.all_rule_sets, ordering=True)

    @cached_property
    def all_rule_sets(self) -> tuple[RuleSet, ...]:
        library = self._library
        try:
            return library.select(self.rule_names) if self.rule_names else library.in_force
        except RuleError as error:
            raise ConfigurationError(f"--rule: {error}") from None


class Measured(Frozen):
    """An ECG between measuring and judging.

    Attributes:
        chart: That of its own Bundle, if it came in one. Of the rows with one `chart_id`, only the first holds it.
    """

    source: str
    position: int
    patient: Demographics
    chart: Chart | None
    ecg: MeasuredEcg
    is_fhir: bool
    patient_notes: tuple[str, ...] = ()
    chart_id: str | None = None


class RuleOutcome(Frozen):
    """Holds what one rule version made of one ECG.

    `open_exclusions` are the unknown facts that would have kept a rule that fired from firing.
    """

    outcome: Outcome
    indicator: str | None
    reason: str
    open_exclusions: tuple[str, ...] = ()


class Result(Frozen):
    """One row of the results.

    Attributes:
        outcomes: In the order of the run's rule versions.
        covariates: Those that are known.
        rule_markers: `ID@VERSION:MARKER` for each that applies, with `=VALUE` where no column holds the value.
        unread: What the rules could not read of the patient's diagnoses. Only one of a patient's rows has it.
        patient_notes: What could not be read of the Patient, on the same row.
    """

    source: str
    position: int
    patient_id: str | None
    sex: Literal["female", "male"] | None
    age_years: int | None
    has_chart: bool
    ecg: MeasuredEcg
    is_fhir: bool
    outcomes: tuple[RuleOutcome, ...]
    covariates: dict[str, bool] = Field(default_factory=dict)
    rule_markers: tuple[str, ...] = ()
    unread: UnreadDiagnoses | None = None
    patient_notes: tuple[str, ...] = ()


class RuleVersion(Frozen):
    id: str
    version: str
    title: str
    content_hash: str
    cut_offs: tuple[CutOff, ...]


class FinishedRun(Frozen):
    """What the outputs need to know of a run. Shards merge only if this is the same for all.

    Attributes:
        settings: A digest of all that measuring depends on besides the samples.
        inputs: The number of input files and their total size in bytes.
        order_rules: Those that the export's past orders were replayed under.
    """

    algorithm_version: str
    settings: str
    inputs: tuple[int, int]
    rules: tuple[RuleVersion, ...]
    notes: tuple[str, ...]
    order_rules: tuple[RuleVersion, ...] = ()

"""The quality teams' pages."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from typing import get_args
from urllib.parse import urlencode

from cds_service.audit.queries import MOST_COUNTED, Auditor
from cds_service.audit.views import AgeBand, DecisionFilter, RuleSummary, Sex, Summary, Tally
from cds_service.reports import weekly
from cds_service.reports.decision_list import ANSWER_NAMES, REASON_NAMES, RESULT_NAMES, reason_name, silence
from cds_service.reports.rendering import render
from cds_service.reports.wording import outcome_name, rate, words
from cds_service.spreadsheet import Cell
from rules import Library, RuleSet
from rules.evaluation.gaps import CAUSES
from rules.evaluation.unread import aliases_setting, guess_in_words
from rules.findings import Outcome

_CHOICES = {
    "outcome": {outcome: outcome_name(outcome) for outcome in get_args(Outcome)},
    "feedback": ANSWER_NAMES,
    "result": RESULT_NAMES,
    "sex": {sex: words(sex) for sex in get_args(Sex)},
    "age_band": {band: band.capitalize() for band in get_args(AgeBand)},
}
_FIGURES: Mapping[str, Callable[[Tally], Cell]] = {
    "Patients covered": lambda tally: tally.patients_covered,
    "Patients fired": lambda tally: tally.patients_fired,
    "Firing rate": lambda tally: rate(tally.patients_fired, tally.patients_covered),
    "All calls": lambda tally: tally.calls,
    "Calls covered": lambda tally: tally.calls_covered,
    "Calls undecided": lambda tally: tally.outcomes["indeterminate"],
    "Calls that gave way": lambda tally: sum(tally.gave_way_to.values()),
    "Calls fired": lambda tally: tally.outcomes["fired"],
    "Cards shown": lambda tally: tally.cards_shown,
    "Cards overridden": lambda tally: tally.overridden,
    "Cards accepted": lambda tally: tally.accepted,
    "Acceptance": lambda tally: rate(tally.accepted_with_suggestions, tally.cards_with_suggestions),
    "p95 (ms)": lambda tally: tally.latency_p95_ms,
}


@dataclass(frozen=True)
class Address:
    """The filter of the page in hand, from which its links are made. `wanted` is what was `given`, as read."""

    root: str
    given: Mapping[str, str]
    wanted: DecisionFilter
    zone: tzinfo | None

    def to(self, page: str = "", **changes: str) -> str:
        # An empty `since` is kept: it asks for all time, where none asks for the default period.
        kept = {name: value for name, value in {**self.given, **changes}.items() if value or name == "since"}
        return f"{self.root}/quality{page}?{urlencode(kept)}".removesuffix("?")

    def narrowed(self, dimension: str, group: str) -> dict[str, str]:
        """The changes that leave one group of the summary. A week may be cut short by the period."""
        if dimension != "week":
            return {dimension: group}
        monday = datetime.combine(date.fromisoformat(group), time(), self.zone or UTC)
        end, since, until = monday + timedelta(weeks=1), self.wanted.since, self.wanted.until
        return {
            "since": self.given["since"] if since and since > monday else group,
            "until": self.given["until"] if until and until < end else end.date().isoformat(),
        }


def render_quality(template: str, here: Address, reader: Auditor, library: Library, **shown: object) -> str:
    titles = {rule_set.id: rule_set.title for rule_set in library.in_force}
    helpers = {"weekly": weekly, "groups": _groups, "gave_way": _gave_way, "gaps": _gaps, "silence": silence}
    names = {"titles": titles, "choices": _CHOICES, "reason_name": reason_name, "most_counted": MOST_COUNTED}
    helpers |= {"aliases": _aliases, "guess_in_words": guess_in_words}
    rules = {"rule_choices": _rule_choices(here.wanted, library), "shadows": _shadows(library.in_force)}
    return render(template, reader=reader, here=here, zone=here.zone, **names, **helpers, **rules, **shown)


def reason_names(summary: Summary) -> dict[str, str]:
    """Our reasons, and the site's own in its words, by code."""
    own = (reason for reason in summary.overrides if reason.code not in REASON_NAMES)
    return REASON_NAMES | {reason.code: reason.display or reason.code for reason in own}


def summary_rows(summary: Summary, here: Address, in_force: Sequence[RuleSet]) -> Iterator[Sequence[Cell]]:
    """The heading and the rows of the page's table: each rule version's total, or a chosen one's groups."""
    titles, shadows = {rule_set.id: rule_set.title for rule_set in in_force}, _shadows(in_force)
    yield "Rule set", "Version", "Group", *_FIGURES
    for rule in sorted(summary.rules, key=lambda rule: -rule.total.outcomes["fired"]):
        version = f"{rule.version} (shadow)" if (rule.rule_set, rule.version) in shadows else rule.version
        tallies = {"All": rule.total}
        for caption, _, groups in _groups(rule) if here.wanted.rule_set else ():
            tallies |= {f"{caption} {group}": tally for group, tally in groups.items()}
        for group, tally in tallies.items():
            figures = (figure(tally) for figure in _FIGURES.values())
            yield titles.get(rule.rule_set, rule.rule_set), version, group, *figures


def _groups(rule: RuleSummary) -> list[tuple[str, str, Mapping[str, Tally]]]:
    """Each dimension's caption, name and figures."""
    return [("Sex", "sex", rule.by_sex), ("Age", "age_band", rule.by_age_band), ("Week of", "week", rule.by_week)]


def _shadows(in_force: Sequence[RuleSet]) -> set[tuple[str, str]]:
    return {(rule_set.id, rule_set.version) for rule_set in in_force if rule_set.status == "shadow"}


def _rule_choices(wanted: DecisionFilter, library: Library) -> dict[str, str]:
    """Every rule set, and the chosen one's versions. One field holds both, so that no version outlives its rule set."""
    choices = {}
    for rule_set in library.in_force:
        choices[rule_set.id] = rule_set.title
        if rule_set.id == wanted.rule_set:
            versions = (other.version for other in library.rule_sets if other.id == rule_set.id)
            choices |= {f"{rule_set.id}@{version}": f"{version} of {rule_set.title}" for version in versions}
    return choices


def _aliases(summary: Summary) -> str | None:
    return aliases_setting({item.system: item.looks_like for item in summary.unread_systems})


def _gaps(calls_by_cause: Mapping[str, int]) -> list[tuple[str, int]]:
    words: dict[str, str] = {cause: sentence.rstrip(".") for cause, sentence in CAUSES.items()}
    return [(words[cause], calls) for cause, calls in calls_by_cause.items()]


def _gave_way(rules: Sequence[RuleSummary], titles: Mapping[str, str]) -> list[tuple[str, int]]:
    counts: Counter[str] = Counter()
    for rule in rules:
        for winner, count in rule.total.gave_way_to.items():
            counts[f"“{titles.get(rule.rule_set, rule.rule_set)}” to “{titles.get(winner, winner)}”"] += count
    return list(counts.items())

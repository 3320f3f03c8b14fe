import itertools
import random
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from pydantic import ValidationError

from cds_service.audit.queries import DecisionFilter, get_decision, list_decisions, summarize, walk_decisions
from cds_service.audit.verify import verify
from cds_service.errors import BadInputError, NotFoundError
from cds_service.store.query_rows import age_band
from rules import DateRange, Fact
from tests.support.decisions import MONDAY, a_decision, a_finding, a_refusal, feedback_on

DAY = timedelta(days=1)
CHOICES = {
    "since": [MONDAY + 2 * DAY],
    "until": [MONDAY + 4 * DAY],
    "patient": ["p1", "nobody"],
    "user": ["Practitioner/u2"],
    "rule_set": ["a"],
    "version": ["2.0.0"],
    "outcome": ["fired", "clear"],
    "feedback": ["overridden", "none"],
    "result": [("refused", "error"), ("answered", "error")],
    "sex": ["male"],
}


def fill_at_random(store):
    """Returns the decisions of "north", oldest first, and the last word on each card."""
    pick, decisions, answers = random.Random(7).choice, [], {}
    for _ in range(90):
        call = {
            "patient_id": pick(["p1", "p2", "p3"]),
            "tenant": pick(["north", "north", "south"]),
            "user": pick(["Practitioner/u1", "Practitioner/u2"]),
            "received_at": MONDAY + pick(range(6)) * DAY,
        }
        findings = [a_finding(name, pick(["fired", "fired", "clear"]), pick(["1.0.0", "2.0.0"])) for name in "ab"]
        answered = a_decision(findings=findings, sex=pick(["male", "female"]), **call)
        decision = pick([answered] * 3 + [a_refusal(result=pick(["refused", "error"]), **call)])
        store.commit(decision)
        for number, card in enumerate(decision.cards):
            answers[card.uuid] = pick(["none", "accepted", "overridden"])
            if answers[card.uuid] != "none":
                store.feedback.add(decision.tenant, [feedback_on(decision, answers[card.uuid], number)])
        decisions.append(decision)
    return sorted((item for item in decisions if item.tenant == "north"), key=lambda item: item.received_at), answers


def passes(decision, answers, wanted):
    facts = {
        "patient": decision.patient_id,
        "user": decision.user,
        "sex": decision.inputs and decision.inputs.chart.sex,
    }
    of_findings = [
        dict(finding)
        | {"feedback": next((answers[c.uuid] for c in decision.cards if c.rule_set == finding.rule_set), 0)}
        for finding in decision.findings
    ]
    about_finding = wanted.keys() & {"rule_set", "version", "outcome", "feedback"}
    return (
        wanted.get("since", MONDAY) <= decision.received_at < wanted.get("until", MONDAY + 99 * DAY)
        and decision.result in wanted.get("result", [decision.result])
        and all(facts[name] == wanted[name] for name in wanted.keys() & facts.keys())
        and (not about_finding or any(all(f[name] == wanted[name] for name in about_finding) for f in of_findings))
    )


def every_page(store, wanted, limit):
    cursor, ids = None, []
    while True:
        page = list_decisions(store, "north", wanted, cursor, limit)
        assert len(page.items) == limit or page.next is None
        ids += [item.id for item in page.items]
        if not (cursor := page.next):
            return ids


def test_every_filter_and_pair_of_filters_agrees_with_plain_python(store):
    decisions, answers = fill_at_random(store)
    names = [(), *itertools.combinations(CHOICES, 1), *itertools.combinations(CHOICES, 2)]
    names += [
        ("rule_set", "version", "outcome"),
        ("patient", "rule_set", "outcome"),
        ("rule_set", "version", "feedback"),
    ]
    filters = [dict(zip(some, v, strict=True)) for some in names for v in itertools.product(*map(CHOICES.get, some))]
    matches = 0
    for wanted in filters:
        expected = [item.id for item in decisions if passes(item, answers, wanted)]
        assert every_page(store, DecisionFilter(**wanted), limit=11) == expected[::-1], wanted
        matches += bool(expected)
        if len(wanted) != 2:
            assert [item.id for item in walk_decisions(store, "north", DecisionFilter(**wanted))] == expected, wanted
            assert summarize(store, "north", DecisionFilter(**wanted)).calls == len(expected), wanted
    assert matches > len(filters) / 2


def test_new_decisions_do_not_shift_the_pages(store):
    old = [a_decision() for _ in range(4)]
    for decision in old:
        store.commit(decision)
    first = list_decisions(store, "north", DecisionFilter(), limit=2)
    store.commit(a_decision())
    second = list_decisions(store, "north", DecisionFilter(), first.next, 2)
    assert [item.id for item in first.items + second.items] == [item.id for item in old[::-1]]
    assert second.next is None


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
@pytest.mark.parametrize("cursor", ["x", "\u00e9" * 22, "A" * 23, "f" + "_" * 21])
def test_a_made_up_cursor_is_an_error(store, cursor):
    with pytest.raises(BadInputError, match="cursor"):
        list_decisions(store, "north", DecisionFilter(), cursor)


def test_another_tenants_decision_is_not_found(store):
    decision = a_decision()
    store.commit(decision)
    with pytest.raises(NotFoundError):
        get_decision(store, "south", decision.id)


@pytest.mark.parametrize(
    "wanted",
    [{"since": "2026"}, {"since": "2026-03-02T10:00"}, {"since": "2026-03-03", "until": "2026-03-02"}, {"patient": ""}],
)
def test_a_filter_that_could_be_misread_is_refused(wanted):
    with pytest.raises(ValidationError):
        DecisionFilter(**wanted)


@pytest.mark.parametrize(
    ("earliest", "latest", "band"),
    [
        ("1961-03-02", "1961-03-02", "65-74"),
        ("1961-03-03", "1961-03-03", "45-64"),
        ("1961-01-01", "1961-12-31", "unknown"),
        ("1930-01-01", "1930-12-31", "85+"),
        ("2030-01-01", "2030-01-01", "unknown"),
    ],
)
def test_the_age_band_on_the_second_of_march_2026(earliest, latest, band):
    inputs = a_decision().inputs
    chart = inputs.chart.model_copy(update={"birth_date": DateRange(earliest=earliest, latest=latest)})
    assert age_band(a_decision(inputs=inputs.model_copy(update={"chart": chart}))) == band


def test_the_summary_of_calls_counted_out_by_hand(store):
    unknown = [Fact(name="heart_failure", title="Heart failure", value=None)]
    noisy = a_finding(outcome="indeterminate", facts=unknown, ecg_problem="too much noise")
    sunday_night = datetime.fromisoformat("2026-03-09T00:30+01:00")
    man = {"sex": "male", "born": date(1990, 1, 1), "received_at": MONDAY + 7 * DAY}
    accepted, overridden, unexplained, ignored, held = (a_decision(latency_ms=ms) for ms in (10, 20, 30, 40, 50))
    held = held.model_copy(update={"cards": (held.cards[0].model_copy(update={"held_back": "overridden before"}),)})
    for decision in (
        *(accepted, overridden, unexplained, ignored, held),
        a_decision(findings=[noisy], received_at=sunday_night, latency_ms=60),
        a_decision(findings=[a_finding(outcome="clear"), a_finding(version="1.10.0")], latency_ms=70, **man),
        a_decision(findings=[noisy, a_finding(outcome="clear", version="1.9.0")], latency_ms=1234, **man),
        a_refusal(),
        a_decision(tenant="south"),
    ):
        store.commit(decision)
    given = [feedback_on(accepted, "accepted"), feedback_on(overridden, reason_code="known"), feedback_on(unexplained)]
    store.feedback.add("north", given)

    summary = summarize(store, "north", DecisionFilter())

    assert (summary.calls, summary.results) == (9, {"answered": 8, "refused": 1, "error": 0})
    assert [rule.version for rule in summary.rules] == ["1.0.0", "1.9.0", "1.10.0"]
    rule = summary.rules[0]
    assert rule.total.model_dump() == {
        "calls": 8,
        "outcomes": {"fired": 5, "clear": 1, "not-applicable": 0, "indeterminate": 2},
        "firing_rate": 5 / 8,
        "cards_shown": 4,
        "cards_held_back": 1,
        "accepted": 1,
        "overridden": 2,
        "acceptance_rate": 1 / 4,
        "override_reasons": {"known": 1, "not-given": 1},
        "unknown_facts": {"heart_failure": 2},
        "unusable_ecgs": {"too much noise": 2},
        "latency_p50_ms": 40,
        "latency_p95_ms": 1200,
        "calls_covered": 8,
        "covered_firing_rate": 5 / 8,
        "gave_way_to": {},
        "patients_covered": 1,
        "patients_fired": 1,
        "patient_firing_rate": 1,
        "cards_with_suggestions": 4,
        "accepted_with_suggestions": 1,
        "suggestion_acceptance_rate": 1 / 4,
    }
    for groups, names in (
        (rule.by_week, ("2026-03-02", "2026-03-09")),
        (rule.by_sex, ("female", "male")),
        (rule.by_age_band, ("65-74", "18-44")),
    ):
        figures = {name: (item.calls, item.acceptance_rate, item.latency_p50_ms) for name, item in groups.items()}
        assert figures == dict(zip(names, [(6, 1 / 4, 30), (2, None, 70)], strict=True))
    assert [rule.version for rule in summarize(store, "north", DecisionFilter(version="1.9.0")).rules] == ["1.9.0"]
    assert summarize(store, "nobody", DecisionFilter()).rules == ()


def test_weeks_can_start_in_a_sites_zone_across_a_change_of_its_clocks(store):
    local = ("03-01T23:59-05:00", "03-02T00:00-05:00", "03-08T23:59-04:00", "03-09T00:00-04:00", "04-05T23:59-04:00")
    for time in local:
        store.commit(a_decision(received_at=datetime.fromisoformat(f"2026-{time}")))
    [rule] = summarize(store, "north", DecisionFilter(), zone=ZoneInfo("America/New_York")).rules
    weeks = {week: (tally.calls, tally.cards_shown, tally.patients_fired) for week, tally in rule.by_week.items()}
    assert weeks == {"2026-02-23": (1, 1, 1), "2026-03-02": (2, 2, 1), "2026-03-09": (1, 1, 1), "2026-03-30": (1, 1, 1)}


def test_an_override_reason_selects_calls_and_has_the_ehrs_words(store):
    both, one, plain = (a_decision(findings=[a_finding("a"), a_finding("b")]) for _ in range(3))
    for decision in (both, one, plain):
        store.commit(decision)
    own = {"reason_code": "7", "reason_display": "On telemetry"}
    given = [feedback_on(both, **own), feedback_on(both, card=1, **own), feedback_on(one, **own), feedback_on(plain)]
    store.feedback.add("north", given)

    overrides = summarize(store, "north", DecisionFilter()).overrides
    assert [(each.code, each.display, each.calls) for each in overrides] == [
        ("7", "On telemetry", 2),
        ("not-given", None, 1),
    ]
    for wanted, found in (({"override_reason": "7", "rule_set": "b"}, both), ({"override_reason": "not-given"}, plain)):
        assert every_page(store, DecisionFilter(**wanted), limit=5) == [found.id]
    for whole_calls, calls in ((True, [2, 2]), (False, [2, 1])):
        rules = summarize(store, "north", DecisionFilter(override_reason="7"), whole_calls=whole_calls).rules
        assert [rule.total.calls for rule in rules] == calls


def test_patients_count_once_and_only_where_the_rule_covers_them(store):
    outside, gave_way = (a_finding(outcome="not-applicable", gave_way_to=winner) for winner in (None, "other"))
    calls = [
        *(a_decision("fired", received_at=MONDAY + days * DAY) for days in (0, 1, 7)),
        a_decision("fired", findings=[a_finding(outcome="clear")]),
        a_decision("clear", findings=[a_finding(outcome="clear")], sex="male"),
        a_decision("undecided", findings=[a_finding(outcome="indeterminate", ecg_problem="noise")]),
        a_decision("gave-way", findings=[gave_way]),
        *(a_decision(name, findings=[outside], born=date(1990, 1, 1)) for name in ("outside", "outside", "also")),
        a_decision(None),
        a_refusal(patient_id="refused"),
    ]
    for decision in calls:
        store.commit(decision)

    summary = summarize(store, "north", DecisionFilter())

    [rule] = summary.rules
    total = rule.total
    assert (summary.patients, total.patients_covered, total.patients_fired) == (7, 4, 1)
    assert (total.firing_rate, total.covered_firing_rate, total.patient_firing_rate) == (4 / 11, 4 / 8, 1 / 4)
    assert (total.gave_way_to, total.unusable_ecgs) == ({"other": 1}, {"noise": 1})
    assert [week.patient_firing_rate for week in rule.by_week.values()] == [1 / 4, 1]
    assert {sex: each.patients_covered for sex, each in rule.by_sex.items()} == {"female": 3, "male": 1}
    young = rule.by_age_band["18-44"]
    assert (young.calls, young.covered_firing_rate, young.patient_firing_rate) == (3, None, None)
    assert summarize(store, "north", DecisionFilter(since=MONDAY + 7 * DAY)).rules[0].total.patients_covered == 1
    assert verify(store).problems == []


def test_a_card_with_nothing_to_accept_is_no_part_of_the_acceptance_rate(store):
    decoy = {"notes": [',"cards":[]'], "user": ',"cards":[]'}
    offered = [a_decision(**decoy) for _ in range(2)]
    plain = [a_decision(findings=[a_finding(name)], suggests=False) for name in ("long-qt", "only-informs")]
    for decision in (*offered, *plain):
        store.commit(decision)
    store.feedback.add("north", [feedback_on(offered[0], "accepted")])

    mixed, informs = (rule.total for rule in summarize(store, "north", DecisionFilter()).rules)

    assert (mixed.cards_with_suggestions, mixed.suggestion_acceptance_rate, mixed.acceptance_rate) == (2, 1 / 2, 1 / 3)
    assert (informs.cards_shown, informs.suggestion_acceptance_rate, informs.acceptance_rate) == (1, None, 0)

"""From FHIR to facts. Records made here are synthetic; the others are Synthea's and imitations of vendors' shapes."""

import json
from datetime import date

import pytest

from fhir_mapping import chart_from_bundle
from fhir_mapping.bundles import iter_resources
from fhir_mapping.chart.record import Search, read_chart
from rules import DateRange
from rules.evaluation.scope import Scope, as_value
from rules.evaluation.value_sets import ChartIndex
from rules.inputs import Situation
from tests.support.data import fhir_data
from tests.support.rule_inputs import ICD10, NOW, SNOMED, chart, condition, ecg, finding, findings, on, shipped

ICD9 = "http://hl7.org/fhir/sid/icd-9-cm"
LOINC = "http://loinc.org"
SUBJECT = {"subject": {"reference": "Patient/p"}}


def fact(name, patient):
    """The fact's value as the rule sets read it on the day NOW."""
    logic = next(item.logic for item in (*shipped().in_force, *shipped().rule_sets) if name in item.logic.subjects)
    situation = Situation(chart=patient, ecgs=(), evaluated_at=NOW)
    return as_value(
        Scope(situation, ChartIndex(patient, logic.systems), None, NOW.date(), {}).value(logic.subjects[name])
    )


def concept(*codings):
    return {"coding": [{"system": system, "code": code} for system, code in codings]}


def diagnosis(*codings, verification="confirmed", **fields):
    status = concept(("http://terminology.hl7.org/CodeSystem/condition-ver-status", verification))
    return {"resourceType": "Condition", "code": concept(*codings), "verificationStatus": status, **SUBJECT, **fields}


def observation(code, **fields):
    return {"resourceType": "Observation", "status": "final", "code": concept((LOINC, code)), **SUBJECT, **fields}


def variant(gene, *, presence="LA9633-4", significance="LA6668-3"):
    components = [
        {"code": concept((LOINC, "48018-6")), "valueCodeableConcept": concept(("http://www.genenames.org", gene))},
        {"code": concept((LOINC, "53037-8")), "valueCodeableConcept": concept((LOINC, significance))},
    ]
    return observation("69548-6", valueCodeableConcept=concept((LOINC, presence)), component=components)


def record(*resources, **patient):
    person = {"resourceType": "Patient", "id": "p", "gender": "female", "birthDate": "1959-01-01", **patient}
    entries = [{"resource": {"id": f"r{number}", **item}} for number, item in enumerate((person, *resources))]
    return chart_from_bundle({"resourceType": "Bundle", "type": "collection", "entry": entries})


def sample(name):
    return chart_from_bundle(json.loads(fhir_data("patients", f"{name}.json").read_bytes()))


@pytest.mark.parametrize(
    ("system", "code"),
    [
        (SNOMED, "59621000"),
        ("urn:oid:2.16.840.1.113883.6.96", "38341003"),
        (ICD10, "I10"),
        (ICD10, "I11.9"),
        (ICD10, "i119"),
        ("http://hl7.org/fhir/sid/icd-10", "I15.0"),
        ("urn:oid:2.16.840.1.113883.6.90", "I12.9"),
        (ICD9, "401.9"),
        (f"{ICD9}/diagnosis", "4019"),
        ("urn:oid:2.16.840.1.113883.6.103", "405.01"),
        ("http://terminology.hl7.org/CodeSystem/icd9cm", "403.90"),
    ],
)
def test_hypertension_in_any_system_spelling_and_position(system, code):
    vendor_term = ("urn:oid:2.16.840.1.113883.3.247.1.1", "86491")
    assert fact("hypertension", record(diagnosis(vendor_term, (system, code)))) is True


@pytest.mark.parametrize(
    ("name", "codings"),
    [
        ("hypertension", [(SNOMED, "70995007")]),
        ("hypertension", [(ICD10, "I27.20")]),
        ("hypertension", [(ICD10, "K76.6")]),
        ("hypertension", [(ICD10, "O13.3")]),
        ("hypertension", [(ICD10, "R03.0")]),
        ("hypertension", [(SNOMED, "38341003"), (ICD10, "I27.21")]),
        ("hypertension", [(SNOMED, "383410031")]),
        ("hypertension", [(SNOMED, "401")]),
        ("hypertension", [("https://hospital.example/codes", "I10"), (SNOMED, "386661006")]),
        ("heart_failure", [(ICD10, "I11.9")]),
        ("heart_failure", [(ICD10, "I13.10")]),
        ("heart_failure", [(ICD9, "402.10")]),
        ("diabetes", [(SNOMED, "15777000")]),
        ("diabetes", [(ICD10, "R73.03")]),
        ("diabetes", [(ICD10, "O24.410")]),
        ("stroke", [(ICD10, "I65.21")]),
        ("stroke", [(ICD9, "433.10")]),
        ("stroke", [(SNOMED, "230690007"), (ICD10, "I61.9")]),
        ("stroke", [(SNOMED, "161511000"), (ICD10, "Z86.73")]),
        ("transient_ischaemic_attack", [(ICD10, "G45.4")]),
        ("vascular_disease", [(ICD10, "I73.00")]),
        ("confirmed_arvc", [(ICD10, "I42.8")]),
        ("ischaemic_heart_disease", [(SNOMED, "315016007")]),
        ("dialysis", [(ICD10, "N18.5")]),
    ],
)
def test_look_alikes_do_not_count(name, codings):
    assert fact(name, record(diagnosis(*codings))) is False


def test_hypertensive_heart_failure_is_both():
    patient = record(diagnosis((ICD10, "I11.0")))
    assert (fact("hypertension", patient), fact("heart_failure", patient)) == (True, True)


@pytest.mark.parametrize(
    ("verification", "confirmed", "suspected"),
    [
        ("confirmed", True, False),
        ("provisional", False, True),
        ("differential", False, True),
        ("refuted", False, False),
        ("entered-in-error", False, False),
    ],
)
def test_verification_status(verification, confirmed, suspected):
    patient = record(diagnosis((SNOMED, "281170005"), verification=verification))
    assert (fact("confirmed_arvc", patient), fact("suspected_arvc", patient)) == (confirmed, suspected)


def test_events_outlast_their_resolution_and_states_do_not():
    patient = chart(*(condition(code, active=False) for code in ("I63.9", "I21.4", "I48.0", "I10")))
    names = ("stroke", "myocardial_infarction", "atrial_fibrillation_or_flutter", "hypertension")
    assert [fact(name, patient) for name in names] == [True, True, True, False]


def test_an_incomplete_search_proves_presence_but_not_absence():
    patient = chart(condition("I10"), complete=("procedure",))
    assert (fact("hypertension", patient), fact("heart_failure", patient)) == (True, None)
    assert fact("kcnh2_variant", chart(complete=("condition",))) is None


def test_a_complete_list_of_diagnoses_decides_where_procedures_cannot_be_searched():
    patient = chart(condition("I50.9"), condition("I25.10"), complete=("condition",))
    advice = finding("qrs-t-angle", patient, ecg(frontal_qrst_angle=150, spatial_mean_angle_kors=95)).advice
    assert "heart failure" in advice.summary
    assert "Unknown" not in advice.detail
    assert fact("dialysis", chart(complete=("procedure",))) is None
    assert fact("dialysis", chart(condition("302497006", SNOMED, kind="procedure", when=on(NOW.date())))) is True


def test_one_unreadable_entry_leaves_the_others_and_makes_absence_unknown():
    patient = record({"resourceType": "Condition", "code": 7, **SUBJECT}, diagnosis((ICD10, "I10")))
    assert (fact("hypertension", patient), fact("heart_failure", patient)) == (True, None)


def test_a_fact_keeps_the_references_that_it_rests_on():
    found = finding(
        "af-after-stroke", chart(condition("I63.9"), condition("I10"), condition("I11.9")), ecg(pd_pvm_pr=999)
    )
    sources = {item.name: item.sources for item in found.facts}
    assert sources["hypertension"] == ("Condition/I10", "Condition/I11.9")
    assert sources["over_65"] == ("Patient/p",)
    assert set(sources["cha2ds2_vasc"]) == {"Patient/p", "Condition/I63.9", "Condition/I10", "Condition/I11.9"}


@pytest.mark.parametrize(
    ("birth_date", "age", "over_65"),
    [
        ("1965-03-10", 66, True),
        ("1965-03-11", 65, False),
        ("1965-02", 66, True),
        ("1965-03", "65 to 66", None),
        ("1965", "65 to 66", None),
        ("1950", "80 to 81", True),
        ("1964-02-29", 67, True),
    ],
)
def test_age_from_whole_and_partial_birth_dates(birth_date, age, over_65):
    patient = record(birthDate=birth_date)
    assert (fact("age", patient), fact("over_65", patient)) == (age, over_65)


def test_age_is_that_on_the_day_of_the_ecg():
    patient = chart(condition("I63.9"), birth_date=on(date(1965, 3, 1)))
    assert finding("af-after-stroke", patient, ecg(pd_pvm_pr=999, days_ago=1)).row == "marker-and-covariate"
    assert finding("af-after-stroke", patient, ecg(pd_pvm_pr=999, days_ago=30)).row == "marker-alone-before-discharge"


def test_birth_sex_comes_before_gender():
    birth_sex = {"url": "http://hl7.org/fhir/us/core/StructureDefinition/us-core-birthsex", "valueCode": "M"}
    assert fact("sex", record(extension=[birth_sex])) == "male"
    assert fact("sex", record(gender="other")) is None


@pytest.mark.parametrize(
    ("born", "sex", "codes", "score"),
    [
        (1967, "male", [], 0),
        (1966, "male", [], 1),
        (1957, "female", [], 2),
        (1956, "male", [], 2),
        (1980, "male", ["G45.9", "I63.9"], 2),
        (1980, "male", ["I25.2", "I70.0"], 1),
        (1940, "female", ["I50.9", "I10", "E11.9", "I63.9", "I21.4"], 9),
    ],
)
def test_cha2ds2_vasc(born, sex, codes, score):
    assert fact("cha2ds2_vasc", chart(*map(condition, codes), birth_date=on(date(born, 1, 1)), sex=sex)) == score


@pytest.mark.parametrize(
    ("dates", "expected"),
    [
        ({"when": on(date(2031, 3, 3))}, True),
        ({"when": on(date(2031, 3, 2))}, False),
        ({"when": DateRange(earliest=date(2031, 3, 1), latest=date(2031, 3, 31))}, None),
        ({"when": DateRange(earliest=date(2030, 1, 1), latest=date(2030, 12, 31))}, False),
        ({"when": on(date(2020, 1, 1)), "recorded": on(date(2031, 3, 9))}, False),
        ({"when": None, "recorded": on(date(2031, 3, 9))}, True),
        ({"when": None, "recorded": on(date(2031, 1, 1))}, False),
        ({"when": None, "recorded": on(date(2031, 6, 1))}, None),
        ({"when": None}, None),
    ],
)
def test_chest_pain_counts_only_near_the_ecg(dates, expected):
    assert fact("chest_pain", chart(condition("R07.9", **dates))) is expected


def test_a_relatives_arvc_is_not_the_patients():
    history = {
        "resourceType": "FamilyMemberHistory",
        "status": "completed",
        "patient": SUBJECT["subject"],
        "relationship": concept(("http://terminology.hl7.org/CodeSystem/v3-RoleCode", "FTH")),
        "condition": [{"code": concept((SNOMED, "281170005"))}],
    }
    assert (fact("relative_with_arvc", record(history)), fact("confirmed_arvc", record(history))) == (True, False)


@pytest.mark.parametrize(
    ("result", "kcnh2", "arvc"),
    [
        (variant("HGNC:6251"), True, False),
        (variant("HGNC:6251", presence="LA9634-2"), False, False),
        (variant("HGNC:6251", significance="LA26333-7"), False, False),
        (variant("HGNC:3052", significance="LA26332-9"), False, True),
        (variant("HGNC:30520"), False, False),
    ],
)
def test_genetic_results(result, kcnh2, arvc):
    assert (fact("kcnh2_variant", record(result)), fact("pathogenic_arvc_variant", record(result))) == (kcnh2, arvc)


@pytest.mark.parametrize(
    ("result", "expected"),
    [({}, True), ({"valueBoolean": False}, False), ({"dataAbsentReason": {"text": "The assay failed"}}, False)],
)
def test_a_negative_or_failed_gene_test_makes_no_carrier(result, expected):
    kcnh2 = concept(("http://www.genenames.org", "HGNC:6251"))
    test = observation("69548-6", component=[{"code": concept((LOINC, "48018-6")), "valueCodeableConcept": kcnh2}])
    searches = {"observation": Search([test | result], complete=True), "condition": Search([], complete=True)}
    assert fact("kcnh2_variant", read_chart({"resourceType": "Patient", "id": "p"}, searches)) is expected


def test_only_the_newest_nyha_class_and_ejection_fraction_count():
    def nyha(answer, day):
        return observation("88020-3", effectiveDateTime=day, valueCodeableConcept=concept((LOINC, answer)))

    def fraction(value, day, unit="%"):
        quantity = {"value": value, "code": unit, "system": "http://unitsofmeasure.org"}
        return observation("10230-1", effectiveDateTime=day, valueQuantity=quantity)

    assert fact("nyha_class_3_or_4", record(nyha("LA28406-9", "2031-01-01"), nyha("LA28404-4", "2030-01-01"))) is True
    assert fact("nyha_class_3_or_4", record(nyha("LA28406-9", "2030-01-01"), nyha("LA28404-4", "2031-01-01"))) is False
    assert fact("ejection_fraction", record(fraction(30, "2031-02-01"), fraction(55, "2030-12-01"))) == 30
    assert fact("ejection_fraction", record(fraction(0.3, "2031-02-01", "1"), fraction(55, "2030-12-01"))) is None
    assert fact("ejection_fraction", record(fraction(30, "2020-02-01"))) is None
    assert fact("newest_ejection_fraction", record(fraction(30, "2020-02-01"), fraction(55, "2019-12-01"))) == 30


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("synthea_htn_hf_stroke", {"hypertension": True, "heart_failure": True, "stroke": True, "diabetes": False}),
        (
            "synthea_htn_stroke_diabetes",
            {"stroke": True, "ischaemic_stroke": False, "diabetes": True, "cha2ds2_vasc": 7},
        ),
        ("synthea_htn_stroke_af_ablation", {"atrial_fibrillation_or_flutter": True, "ischaemic_heart_disease": True}),
        ("synthea_htn_only_us_core", {"hypertension": True, "stroke": False, "heart_failure": False, "sex": "female"}),
    ],
)
def test_sample_records(name, expected):
    patient = sample(name)
    assert {name: fact(name, patient) for name in expected} == expected


def test_sample_records_get_the_right_cards():
    def cards(name):
        abnormal = ecg(pd_pvm_pr=1000, p_vector_magnitude=0.1)
        return {item.rule_set: item.advice for item in findings(sample(name), abnormal) if item.advice}

    assert cards("synthea_htn_hf_stroke") == {}  # she has died
    assert cards("synthea_htn_only_us_core") == {}
    assert list(cards("synthea_htn_stroke_af_ablation")) == ["af-after-ablation"]
    (advice,) = cards("synthea_htn_stroke_diabetes").values()
    assert advice.indicator == "info"
    assert "only if the stroke was ischaemic" in advice.detail


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("imitation_epic_r4", {"hypertension": True, "heart_failure": None, "ischaemic_heart_disease": None}),
        (
            "imitation_cerner_r4",
            {"heart_failure": True, "ischaemic_stroke": True, "atrial_fibrillation_or_flutter": False},
        ),
    ],
)
def test_vendors_search_results(name, expected):
    resources = iter_resources(json.loads(fhir_data("patients", f"{name}.json").read_bytes()))
    patient = read_chart({"resourceType": "Patient", "id": "example"}, {"condition": Search(resources, complete=True)})
    assert {name: fact(name, patient) for name in expected} == expected

"""The ways in which each of a hook's requests to the stand-in EHR can go wrong."""

from tests.support.hook_requests import searchset
from tests.support.stand_in_ehr import outcome

NEVER_S = 3600

# What each request's line has in it.
REQUESTS = {
    "patient": r"/Patient/",
    "ecgs": r"Observation\?patient=[^&]*&code=[^&]*34534-8",
    "ecgLeads": r"Observation\?patient=[^&]*&code=[^&]*131329",
    "ecgNumbers": r"Observation\?patient=[^&]*&code=[^&]*8634-8",
    "ecgNumberPanels": r"component-code=[^&]*8634-8",
    "pulses": r"&code=[^&]*8867-4",
    "ecgReports": r"DiagnosticReport\?patient=[^&]*&code=",
    "cardiologyReports": r"DiagnosticReport\?patient=[^&]*&category=",
    "conditions": r"/Condition\?",
    "encounters": r"/Encounter\?",
    "observations": r"&code=[^&]*69548-6",
    "laboratory": r"&code=[^&]*2823-3",
    "laboratoryPanels": r"component-code=[^&]*2823-3",
    "medicationRequests": r"/MedicationRequest\?.*status=active",
    "pastMedicationRequests": r"/MedicationRequest\?.*status=on-hold",
    "medicationStatements": r"/MedicationStatement\?",
    "orders": r"/ServiceRequest\?",
    "a Medication": r"/Medication/",
    "an Observation": r"/Observation/",
    "a further page": r"_offset=",
}
FAILURES = {
    "401": {"status": 401},
    "429": {"status": 429},
    "500": {"status": 500},
    "503": {"status": 503},
    "hang-up": {"hang_up": True},
    "a sign-in page": {"status": 200, "body": b"<html>Sign in</html>"},
    "an OperationOutcome": {"status": 200},
    "an error in a Bundle": {"status": 200, "body": searchset(outcome())},
    "results held back": {"status": 200, "body": searchset(outcome("suppressed", "warning"))},
    "a total without matches": {"status": 200, "body": searchset(total=3)},
    "a match of another type": {"status": 200, "body": searchset({"resourceType": "Basic", "id": "b"})},
    "slow": {"delay_s": NEVER_S},
}


def break_the_ehr(chance, ehr):
    """Some requests fail or hang, and searches may be cut short. Returns what was done."""
    ehr.page_size, ehr.links_next = chance.choice(
        ((1000, True), (1000, True), (1, True), (2, True), (1, False), (5, False))
    )
    broken = {
        name: chance.choice(list(FAILURES)) for name in chance.sample(list(REQUESTS), chance.choice((1, 2, 4, 9)))
    }
    for name, failure in broken.items():
        ehr.fail(match=REQUESTS[name], **FAILURES[failure])
    return broken, ehr.page_size, ehr.links_next

"""OperationOutcomes: ours, and what a server's say about a search."""

from fhir_mapping.elements import Json, codings, objects, text, without_empty

_WITHHELD = frozenset({"suppressed", "incomplete", "too-costly", "forbidden", "security", "timeout", "throttled"})
_HARMLESS = frozenset({"informational", "not-found"})
_EPIC_NO_RESULTS = "4101"


def operation_outcome(code: str, message: str, element: str | None = None) -> Json:
    """One error. `code` is from FHIR's issue-type value set."""
    issue = {"severity": "error", "code": code, "diagnostics": message, "expression": [element] if element else None}
    return {"resourceType": "OperationOutcome", "issue": [without_empty(issue)]}


def may_hide_results(outcome: Json) -> bool:
    """Whether a search that came with this outcome may have left something out."""
    issues = objects(outcome.get("issue"))
    return not issues or any(map(_may_hide_results, issues))


def _may_hide_results(issue: Json) -> bool:
    severity, code = text(issue.get("severity")), text(issue.get("code"))
    if code in _WITHHELD:
        return True
    if severity == "warning":
        found_nothing = any(coding.code == _EPIC_NO_RESULTS for coding in codings(issue.get("details")))
        return code not in _HARMLESS and not found_nothing
    return severity not in ("information", "success")

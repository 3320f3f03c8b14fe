"""The package's exceptions."""


class RuleError(Exception):
    """Base of the exceptions that the rules raise on purpose."""


class InvalidRuleError(RuleError):
    """A rule file, or a site's choices, cannot be loaded. `origin` is the file; `field` is the place in it."""

    def __init__(self, origin: object, field: str, problem: str) -> None:
        super().__init__(str(origin), field, problem)
        self.origin = str(origin)
        self.field = field
        self.problem = problem

    def __str__(self) -> str:
        return f"{self.origin}: {self.field}: {self.problem}"


class UnknownRuleSetError(RuleError):
    """No rule set has this id or version."""

"""The service's exceptions. Each message names the cause and the remedy, and holds no patient data."""

from collections.abc import Sequence

OVERLOADED = "The service is overloaded. Try again after the time in Retry-After."


class ServiceError(Exception):
    """Base of the exceptions that the service raises on purpose.

    Attributes:
        element: The part of the input at fault.
        is_recorded: The call's audit record has been committed already.
    """

    def __init__(self, message: str, *, element: str | None = None, is_recorded: bool = False) -> None:
        super().__init__(message)
        self.element = element
        self.is_recorded = is_recorded


class ConfigurationError(ServiceError):
    """The settings, rule sets or database schema do not allow a start."""


class BadInputError(ServiceError):
    """A request or file is malformed."""


class WrongPatientError(BadInputError):
    """A request holds data of a patient other than the one it names.

    Attributes:
        patient_id: The patient that it names, for the record of the refusal.
        moved: That patient's stored ECGs that the EHR now files under another. They are retracted all the same.
    """

    def __init__(
        self, message: str, *, element: str | None = None, patient_id: str | None = None, moved: Sequence[str] = ()
    ) -> None:
        super().__init__(message, element=element)
        self.patient_id = patient_id
        self.moved = moved


class TooLargeError(BadInputError):
    """An input is past a stated limit."""


class NotAuthenticatedError(ServiceError):
    """No valid credential. The message goes to the audit record, never to the caller."""


class ForbiddenError(ServiceError):
    """The caller is known but may not do this."""


class NotFoundError(ServiceError):
    """No such service, decision or page for this caller."""


class ConflictError(ServiceError):
    """Somebody or something else has changed the same thing first."""


class MissingDataError(ServiceError):
    """The patient or the ECGs were neither sent nor to be had from the EHR."""


class UnavailableError(ServiceError):
    """The store is out of reach or the service is overloaded; the same call can succeed later."""


class OverloadedError(UnavailableError):
    """The worker has no place or memory for this. Without `may_pass`, it would have none even if it were idle."""

    def __init__(self, *, may_pass: bool = True, is_recorded: bool = False) -> None:
        too_much = "The call needs more memory than a worker has. Send less at a time."
        super().__init__(OVERLOADED if may_pass else too_much, is_recorded=is_recorded)
        self.may_pass = may_pass


class NotRecordedError(UnavailableError):
    """A call's record could not be committed, so there is no use in trying to record that."""

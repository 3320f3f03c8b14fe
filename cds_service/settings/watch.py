"""A tenant's `watch:` block."""

from pydantic import Field

from cds_service.settings.urls import SecureUrl
from rules.inputs import Frozen


class Watch(Frozen):
    """How a tenant's dangers are noticed when nobody has the chart open, and who is told.

    Attributes:
        poll_minutes: How often to ask what is new, for an EHR without Subscriptions.
        webhook_url: Gets a signed call for each alert, for the hospital's paging or chat. It may hold a secret.
    """

    poll_minutes: float | None = Field(default=None, gt=0, le=1440)
    webhook_url: SecureUrl | None = Field(default=None, repr=False)

"""A tenant's `write_back:` block."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field


class WriteBack(BaseModel):
    """Where and how results are filed in the tenant's EHR. Without this block nothing is written."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    fhir_base_url: str | None = Field(
        default=None, description="The server to write to: one of the tenant's `fhir_base_urls`. Default: the only one."
    )
    status: Literal["preliminary", "final"] = Field(default="preliminary", description="The status of what is written.")
    metrics: tuple[str, ...] | None = Field(
        default=None, min_length=1, description="The ids of the metrics to file. Default: all."
    )
    transactions: bool = Field(
        default=True, description="Try a transaction first. Single creates follow when the server has none."
    )
    max_attempts: int = Field(default=20, ge=1, description="Tries before a write goes to the dead-letter list.")

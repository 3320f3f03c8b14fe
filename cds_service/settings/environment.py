"""The settings that come from environment variables."""

from pathlib import Path
from typing import Annotated, Literal
from urllib.parse import urlsplit

from pydantic import Field, PositiveFloat, PositiveInt, ValidationError, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from cds_service.errors import ConfigurationError

PREFIX = "ECG_CDS_"
MIN_SIGNING_KEY_LENGTH = 32


class Settings(BaseSettings):
    """Holds the settings that come from the environment.

    Each field is the variable of the same name in capitals, after `ECG_CDS_`.
    """

    model_config = SettingsConfigDict(env_prefix=PREFIX, env_ignore_empty=True, frozen=True)

    config: Path | None = None
    database_url: str = Field("sqlite:///ecg-cds.db", repr=False)
    public_url: str | None = None
    ca_bundle: Path | None = None
    signing_keys: Annotated[tuple[str, ...], NoDecode] = Field((), repr=False)
    evidence_link_hours: PositiveFloat = 1
    retention_days: PositiveInt | None = None
    migrate: bool = True
    write_back_worker: bool = True
    max_body_bytes: PositiveInt = 32 * 2**20
    max_concurrent_calls: PositiveInt = 32
    log_level: Literal["DEBUG", "INFO", "WARNING", "ERROR"] = "INFO"

    @field_validator("log_level", mode="before")
    @classmethod
    def _in_any_case(cls, level: object) -> object:
        return level.upper() if isinstance(level, str) else level

    @field_validator("public_url")
    @classmethod
    def _base_url(cls, url: str | None) -> str | None:
        if url is None:
            return None
        parts = urlsplit(url)
        if parts.scheme not in ("http", "https") or not parts.hostname or parts.query or parts.fragment:
            raise ValueError("must be the address that EHRs call, such as https://ecg-cds.example.org")
        return url.rstrip("/")

    @field_validator("signing_keys", mode="before")
    @classmethod
    def _split_keys(cls, keys: object) -> object:
        return tuple(key.strip() for key in keys.split(",")) if isinstance(keys, str) else keys

    @field_validator("signing_keys")
    @classmethod
    def _long_keys(cls, keys: tuple[str, ...]) -> tuple[str, ...]:
        if any(len(key) < MIN_SIGNING_KEY_LENGTH for key in keys):
            raise ValueError(f"each key needs at least {MIN_SIGNING_KEY_LENGTH} characters")
        return keys


def load_settings() -> Settings:
    """Read the environment. The error names each bad variable but not its value, which may be a secret."""
    try:
        return Settings()
    except ValidationError as error:
        faults = (f"{PREFIX}{str(fault['loc'][0]).upper()}: {fault['msg']}" for fault in error.errors())
        raise ConfigurationError("; ".join(faults)) from None

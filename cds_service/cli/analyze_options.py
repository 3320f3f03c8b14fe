"""The options that `analyze`, `convert` and `batch` share."""

import math
from typing import TYPE_CHECKING, Annotated

import typer

from cds_service.errors import ConfigurationError

if TYPE_CHECKING:
    from cds_service.readers import ReadOptions
    from rules import SiteRules

_FHIR_UNITS = {1000.0: "V", 1.0: "mV", 0.001: "uV"}

Rate = Annotated[float | None, typer.Option(metavar="HZ", help="The sampling rate of files that state none.")]
Unit = Annotated[
    str | None,
    typer.Option(help="What a value of 1 stands for in files that do not say: mV, uV, or a count's size, as 4.88uV."),
]
TenantId = Annotated[
    str | None, typer.Option("--tenant", metavar="ID", help="Whose decoding options in ECG_CDS_CONFIG to use.")
]


def site_options(rate: float | None, unit: str | None, tenant_id: str | None) -> tuple["ReadOptions", "SiteRules"]:
    """The command line's and the site's say on how to read files, and the site's choice of rules."""
    from cds_service.readers import ReadOptions
    from cds_service.readers.labels import unit_in_mv
    from cds_service.settings import load_settings, load_site
    from cds_service.settings.tenants import OPEN_TENANT

    if rate is not None and not 0 < rate < math.inf:
        raise typer.BadParameter("give a positive number of samples a second", param_hint="--rate")
    unit_mv = unit_in_mv(unit) if unit is not None else None
    if unit is not None and unit_mv is None:
        raise typer.BadParameter("give V, mV, uV or nV, or a multiple such as 4.88uV", param_hint="--unit")
    site = load_site(load_settings())
    tenants = site.tenants or (OPEN_TENANT,)
    choices = [tenant.ecg for tenant in tenants if tenant_id in (None, tenant.id)]
    if not choices or any(choice != choices[0] for choice in choices):
        ids = ", ".join(tenant.id for tenant in tenants)
        raise ConfigurationError(f"say whose decoding options to use: --tenant takes one of {ids}")
    decoding = choices[0]
    if unit_mv in _FHIR_UNITS:
        decoding = decoding.model_copy(update={"default_unit": _FHIR_UNITS[unit_mv]})
    return ReadOptions(rate, unit_mv, decoding), site.rules

"""The site's YAML file: trusted EHRs, rule choices and browser origins."""

import logging
import re
from collections.abc import Iterator
from typing import Self

import yaml
from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from cds_service.errors import ConfigurationError
from cds_service.settings.environment import Settings
from cds_service.settings.rule_files import relative_to
from cds_service.settings.tenants import Tenant, check_tenants
from cds_service.settings.urls import Origin
from rules import SiteRules

logger = logging.getLogger(__name__)


class _Loader(yaml.SafeLoader):
    """YAML would read the unquoted code 042 as octal, and so as the code 34."""


def _integer_as_written(loader: _Loader, node: yaml.ScalarNode) -> int | str:
    return node.value if re.fullmatch(r"0[0-9]+", node.value) else loader.construct_yaml_int(node)


_Loader.add_constructor("tag:yaml.org,2002:int", _integer_as_written)


class Site(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    tenants: tuple[Tenant, ...] = ()
    rules: SiteRules = Field(default_factory=SiteRules)
    cors_origins: tuple[Origin, ...] = ()

    @model_validator(mode="after")
    def _distinct_tenants(self) -> Self:
        check_tenants(self.tenants)
        return self


def load_site(settings: Settings) -> Site:
    """The file that `ECG_CDS_CONFIG` names, or the defaults. A relative path under `rules` counts from that file."""
    path = settings.config
    if path is None:
        return Site()
    try:
        content = path.read_bytes()
        site = Site.model_validate(yaml.load(content, _Loader) or {})
    except OSError as error:
        raise ConfigurationError(f"ECG_CDS_CONFIG: cannot read {path}: {error.strerror}") from None
    except yaml.MarkedYAMLError as error:
        line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
        raise ConfigurationError(f"{path}: {line}not valid YAML: {error.problem}") from None
    except yaml.YAMLError:
        raise ConfigurationError(f"{path}: not UTF-8 (a Windows code page?); save it as UTF-8") from None
    except ValidationError as error:
        faults = (f"{'.'.join(map(str, fault['loc'])) or 'top level'}: {fault['msg']}" for fault in error.errors())
        raise ConfigurationError(f"{path}: {'; '.join(faults)}") from None
    if site == Site():
        logger.warning(
            "ECG_CDS_CONFIG: %s is empty or sets nothing. No EHR is trusted, and every rule set has the status that it "
            "ships with, so one that the site had in shadow or off may be active.",
            path,
        )
    for key in _repeated_keys(yaml.compose(content, yaml.SafeLoader)):
        line_number = key.start_mark.line + 1
        logger.warning(
            "%s: line %d: `%s` is given again, so its earlier value is ignored.", path, line_number, key.value
        )
    return site.model_copy(update={"rules": relative_to(path.parent, site.rules)})


def require_base_urls(site: Site) -> None:
    """Refuse to serve a tenant whose FHIR server is not known. Commands on files or the audit trail need none."""
    if lacking := [f"`id: {tenant.id}`" for tenant in site.tenants if not tenant.fhir_base_urls]:
        raise ConfigurationError(
            "ECG_CDS_CONFIG: a tenant without `fhir_base_urls` cannot be searched, and its patients cannot be told "
            f"from another server's. Add this line under {' and '.join(lacking)}, with its FHIR server's addresses:\n"
            '    fhir_base_urls: ["https://ehr.example.org/fhir/r4"]'
        )


def _repeated_keys(node: yaml.Node | None) -> Iterator[yaml.Node]:
    if isinstance(node, yaml.SequenceNode):
        for item in node.value:
            yield from _repeated_keys(item)
    elif isinstance(node, yaml.MappingNode):
        seen = set()
        for key, value in node.value:
            if key.value in seen and key.value != "<<":
                yield key
            seen.add(key.value)
            yield from _repeated_keys(value)

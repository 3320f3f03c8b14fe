"""Settings: `ECG_CDS_` environment variables, and the YAML file that `ECG_CDS_CONFIG` names."""

from cds_service.settings.environment import Settings, load_settings
from cds_service.settings.site import Site, load_site

__all__ = ["Settings", "Site", "load_settings", "load_site"]

"""FHIR to recordings and charts, and results to FHIR. Resources are plain dicts; no network, no database."""

from fhir_mapping.bundles import iter_resources
from fhir_mapping.chart.record import RESOURCE_TYPES, Search, bundle_patient_references, chart_from_bundle, read_chart
from fhir_mapping.ecg.decode import DecodedEcg, decode_ecg
from fhir_mapping.ecg.encode import encode_observation
from fhir_mapping.ecg.flags import DECODE_FLAGS
from fhir_mapping.ecg.options import DecodeOptions
from fhir_mapping.ecg.parts import ecg_search_codes
from fhir_mapping.ecg.sources import EcgSource, find_ecgs, is_current_hash, why_no_ecg
from fhir_mapping.errors import FhirMappingError, InvalidJsonError, InvalidResourceError
from fhir_mapping.json_input import parse_json
from fhir_mapping.outcomes import operation_outcome
from fhir_mapping.results.code_systems import code_systems
from fhir_mapping.results.derived import as_collection, derived_resources
from fhir_mapping.results.orders import draft_service_request
from fhir_mapping.subjects import is_about, patient_references
from fhir_mapping.systems import SYSTEM_BASE

__all__ = [
    "DECODE_FLAGS",
    "RESOURCE_TYPES",
    "SYSTEM_BASE",
    "DecodeOptions",
    "DecodedEcg",
    "EcgSource",
    "FhirMappingError",
    "InvalidJsonError",
    "InvalidResourceError",
    "Search",
    "as_collection",
    "bundle_patient_references",
    "chart_from_bundle",
    "code_systems",
    "decode_ecg",
    "derived_resources",
    "draft_service_request",
    "ecg_search_codes",
    "encode_observation",
    "find_ecgs",
    "is_about",
    "is_current_hash",
    "iter_resources",
    "operation_outcome",
    "parse_json",
    "patient_references",
    "read_chart",
    "why_no_ecg",
]

"""FHIR to recordings and charts, and results to FHIR. Resources are plain dicts; no network, no database."""

from fhir_mapping.chart.record import chart_from_bundle
from fhir_mapping.ecg.decode import DecodedEcg, decode_ecg
from fhir_mapping.ecg.encode import encode_observation
from fhir_mapping.ecg.flags import DECODE_FLAGS
from fhir_mapping.ecg.options import DecodeOptions
from fhir_mapping.ecg.sources import EcgSource, find_ecgs
from fhir_mapping.errors import FhirMappingError, InvalidJsonError, InvalidResourceError
from fhir_mapping.json_input import parse_json

__all__ = [
    "DECODE_FLAGS",
    "DecodeOptions",
    "DecodedEcg",
    "EcgSource",
    "FhirMappingError",
    "InvalidJsonError",
    "InvalidResourceError",
    "chart_from_bundle",
    "decode_ecg",
    "encode_observation",
    "find_ecgs",
    "parse_json",
]

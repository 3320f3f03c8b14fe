"""The FHIR routes."""

from fastapi import APIRouter

router = APIRouter(prefix="/fhir", tags=["FHIR"])

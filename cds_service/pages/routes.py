"""Every route that answers with HTML."""

from fastapi import APIRouter

__all__ = ["router"]

router = APIRouter()

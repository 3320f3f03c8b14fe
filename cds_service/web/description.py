"""Prints the OpenAPI description: `python -m cds_service.web.description`."""

import json

from cds_service.settings import Settings
from cds_service.web.app import create_app


def openapi_text() -> str:
    return json.dumps(create_app(Settings.model_construct()).openapi(), indent=2) + "\n"


if __name__ == "__main__":
    print(openapi_text(), end="")

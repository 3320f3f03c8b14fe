"""A last look at a resource before it goes into someone's record."""

from fhir.resources.R4B import get_fhir_model_class
from pydantic import ValidationError

from fhir_mapping.elements import Json
from fhir_mapping.errors import InvalidResourceError


def check_shape(resource: Json) -> None:
    """Check against the R4B models, which match R4 in what we emit. Too slow for a hook's clock.

    Raises:
        InvalidResourceError: Naming the first element at fault, and not its value.
    """
    try:
        get_fhir_model_class(resource["resourceType"]).model_validate(resource)
    except ValidationError as error:
        element = ".".join(map(str, (resource["resourceType"], *error.errors()[0]["loc"])))
        raise InvalidResourceError(f"{element} is not valid FHIR.", element=element) from None

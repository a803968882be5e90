"""Reading a JSON document into a model, from a request or a file."""

import json
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from chargeplan.solver.inputs.errors import Fault, InvalidInputError, explain

# Parsing holds the GIL, and `[]` takes twenty times more memory than text. The largest job has a third of these.
MAX_VALUES = 2_500_000
MAX_CONTAINERS = 400_000

Model = TypeVar("Model", bound=BaseModel)
Other = TypeVar("Other", bound=BaseModel)


def load_json(text: bytes) -> object:
    """Return the parsed JSON document, which may be UTF-8, -16 or -32, with or without a byte-order mark."""
    if text.count(b",") > MAX_VALUES or text.count(b"[") + text.count(b"{") > MAX_CONTAINERS:
        fault = "has too many values, or is nested too deeply"
    else:
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            fault = f"is not JSON: {error.msg} at line {error.lineno}, column {error.colno}"
        except UnicodeDecodeError as error:
            fault = f"is not UTF-8 at byte {error.start}: save it as UTF-8"
        except RecursionError:
            fault = "is nested too deeply"
        except ValueError:
            fault = "has a number with too many digits"
    raise InvalidInputError(Fault(field="body", message=fault))


def validated(model: type[Model], given: object) -> Model:
    try:
        return model.model_validate(given)
    except ValidationError as error:
        raise explain(error, given) from None


def either(station_model: type[Model], site_model: type[Other], given: object) -> Model | Other:
    """Return the document validated as the site's model if it has a `site`, and otherwise as the station's."""
    if not isinstance(given, dict) or "site" not in given:
        return validated(station_model, given)
    if "station" in given:
        raise InvalidInputError(Fault(field="site", message="give a station or a site, and not both"))
    return validated(site_model, given)


def parse(model: Any, text: bytes) -> BaseModel:
    """Return the JSON text validated as `model`, which may be a union `StationModel | SiteModel` in that order."""
    given = load_json(text)
    kinds = get_args(model)
    found: BaseModel = either(kinds[0], kinds[1], given) if kinds else validated(model, given)
    return found

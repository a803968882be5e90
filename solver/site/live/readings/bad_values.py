"""Leaving out the values of a reading that cannot be used, so that the rest of it counts."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

from pydantic import BaseModel, Field, ValidationError

from chargeplan.solver.inputs.errors import plain_message, printable

Model = TypeVar("Model")


class IgnoredValue(BaseModel):
    ev: str | None = Field(default=None, description="The car, where the value is of one.")
    field: str = Field(examples=["amps"])
    reason: str


def without_bad_values(given: Any, validate: Callable[[Any], Model]) -> tuple[Model, list[IgnoredValue]]:
    """Validate a message of readings, and return it with the values that had to be left out.

    A fault in its shape, such as a misspelt field, is raised: that is a mistake in a program, and not in a meter.
    """
    ignored: dict[tuple[object, ...], IgnoredValue] = {}
    while True:
        try:
            return validate(given), list(ignored.values())
        except ValidationError as error:
            faults: Sequence[Mapping[str, Any]] = error.errors(include_url=False, include_input=False)
            if not isinstance(given, dict) or not all(map(is_in_a_value, faults)):
                raise
        given = given | {"evs": [dict(ev) if isinstance(ev, dict) else ev for ev in given.get("evs", [])]}
        nameless, bad_phases = set(), dict[int, set[int]]()
        for fault in sorted(faults, key=lambda fault: -len(fault["loc"])):  # a list's entry says more than the list
            path, reason = fault["loc"], plain_message(fault)
            if path[0] != "evs":
                ignored.setdefault(path[:1], IgnoredValue(field=str(path[0]), reason=reason))
                given[path[0]] = without_line(given[path[0]], faults, path[0])
            elif path[2:3] in ((), ("id",)):
                nameless.add(path[1])
                ignored[path[:2]] = IgnoredValue(field=f"evs[{path[1]}]" + ".id" * (len(path) > 2), reason=reason)
            else:
                ev, field = given["evs"][path[1]], str(path[2])
                name = printable(ev["id"]) if isinstance(ev.get("id"), str) else None
                ignored.setdefault(path[:3], IgnoredValue(ev=name, field=field, reason=reason))
                bad_phases.setdefault(path[1], set()).update(path[3:])
                ev[field] = ev[field] if field == "amps" else None
        for index, bad in bad_phases.items():
            if ("evs", index, "amps") in ignored:
                given["evs"][index]["amps"] = usable_amps(given["evs"][index]["amps"], bad)
        given["evs"] = [ev for index, ev in enumerate(given["evs"]) if index not in nameless]


def is_in_a_value(fault: Mapping[str, Any]) -> bool:
    return fault["type"] != "unknown_field" and fault["loc"] not in ((), ("evs",))


def without_line(value: Any, faults: Sequence[Mapping[str, Any]], field: int | str) -> list[Any] | None:
    """Return a meter's list with None for each line that is at fault, or None if the whole value is."""
    lines = {fault["loc"][-1] for fault in faults if fault["loc"][0] == field and isinstance(fault["loc"][-1], int)}
    if not isinstance(value, list) or not lines:
        return None
    return [None if line in lines else amps for line, amps in enumerate(value)]


def usable_amps(amps: Any, bad: set[int]) -> list[Any] | None:
    """Return a car's currents before the first bad one, all of them if a later phase is loaded, or else None.

    A car's phases have no gap, so a bad value before a loaded phase is taken to be as high as that.
    """
    if not bad:
        return amps[:3] if isinstance(amps, list) and len(amps) > 3 else None
    later = max((on for phase, on in enumerate(amps) if phase > min(bad) and phase not in bad), default=0)
    if later > 1:
        return [later if phase in bad else on for phase, on in enumerate(amps)]
    return list(amps[: min(bad)]) or None

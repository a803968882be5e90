"""Collecting a file's faults. The reader goes on as far as it can, so that one refusal lists them all."""

from collections.abc import Iterator
from contextlib import contextmanager

from chargeplan.solver.inputs.errors import Fault, InvalidInputError, refuse


def option_error(option: str, message: str) -> InvalidInputError:
    """Return the error that asks for an option that the file needs. The command line shows the option as its flag."""
    return InvalidInputError(Fault(field=option, message=message))


def unreadable(message: str) -> InvalidInputError:
    return InvalidInputError(Fault(field="file", message=message))


class Questions:
    """The faults found so far, each under the option or field that would mend it."""

    def __init__(self) -> None:
        self.faults: list[Fault] = []

    def __contains__(self, option: str) -> bool:
        return any(fault.field == option for fault in self.faults)

    def ask(self, option: str, message: str) -> None:
        self.faults.append(Fault(field=option, message=message))

    def ask_once(self, error: InvalidInputError) -> None:
        """Add the error's faults for options that have none yet, so that each row does not repeat them."""
        self.faults += [fault for fault in error.faults if fault.field not in self]

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Catch an InvalidInputError from the block, and add its faults to the others."""
        try:
            yield
        except InvalidInputError as error:
            self.faults += [fault for fault in error.faults if fault not in self.faults]

    @contextmanager
    def about(self, name: str) -> Iterator[None]:
        """Gather faults as `gathering` does, but report those of a file or its rows under `name`, such as `tariff`."""
        with self.gathering():
            try:
                yield
            except InvalidInputError as error:
                for fault in error.faults:
                    if fault.field.startswith("row "):
                        fault.field, fault.message = name, f"{fault.field}: {fault.message}"
                    elif fault.field in ("file", "body"):
                        fault.field = name
                raise

    def refuse_if_any(self) -> None:
        refuse(self.faults)

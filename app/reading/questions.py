"""What the reader cannot settle. It goes on as far as it can, so that one refusal asks for everything."""

from collections.abc import Iterator
from contextlib import contextmanager

from chargeplan.solver.inputs.errors import Fault, InvalidInputError, refuse


def unsettled(option: str, message: str) -> InvalidInputError:
    """The file can be read once this option is given. The command line shows the option as its flag."""
    return InvalidInputError(Fault(field=option, message=message))


def unreadable(message: str) -> InvalidInputError:
    return InvalidInputError(Fault(field="file", message=message))


class Questions:
    def __init__(self) -> None:
        self.faults: list[Fault] = []

    def __contains__(self, option: str) -> bool:
        return any(fault.field == option for fault in self.faults)

    def ask(self, option: str, message: str) -> None:
        self.faults.append(Fault(field=option, message=message))

    def ask_once(self, error: InvalidInputError) -> None:
        """For what every row would ask again."""
        self.faults += [fault for fault in error.faults if fault.field not in self]

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """A refusal ends the block, and joins the others."""
        try:
            yield
        except InvalidInputError as error:
            self.faults += [fault for fault in error.faults if fault not in self.faults]

    @contextmanager
    def about(self, name: str) -> Iterator[None]:
        """`gathering`, for a file beside that of the cars, whose faults then bear its name."""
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

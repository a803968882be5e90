"""The three kinds of series, and the options that say how one is to be read."""

from typing import Literal, NamedTuple

from chargeplan.app.reading.options import JobOptions, ReadOptions, SeriesOptions
from chargeplan.app.reading.questions import option_error
from chargeplan.solver.inputs.errors import InvalidInputError

Name = Literal["tariff", "base_load", "solar"]


class Kind(NamedTuple):
    name: Name  # of the site's field, and the beginning of its options' names
    field: str  # in `--column FIELD=NAME`, and the beginning of its unit's option

    @property
    def label(self) -> str:
        return self.name.replace("_", " ")

    def option(self, name: str) -> str:
        return f"{self.field if name == 'unit' else self.name}_{name}"

    def flag(self, name: str) -> str:
        return "--" + self.option(name).replace("_", "-")

    def ask(self, name: str, message: str) -> InvalidInputError:
        return option_error(self.option(name), message)


TARIFF, BASE_LOAD, SOLAR = Kind("tariff", "price"), Kind("base_load", "base_load"), Kind("solar", "solar")
KINDS = (TARIFF, BASE_LOAD, SOLAR)


class Asked(NamedTuple):
    """What the user has said of one series."""

    kind: Kind
    own: SeriesOptions
    unit: str | None
    columns: list[str]
    general: ReadOptions  # those of the cars' file, which count only where the series' file and options say nothing

    @classmethod
    def of(cls, kind: Kind, options: JobOptions) -> "Asked":
        own = {name: getattr(options, kind.option(name), None) for name in SeriesOptions.model_fields}
        choices = (choice.partition("=") for choice in options.column)
        columns = [name.strip() for field, _, name in choices if field.strip() == kind.field and name.strip()]
        return cls(kind, SeriesOptions(**own), getattr(options, kind.option("unit")), columns, options)

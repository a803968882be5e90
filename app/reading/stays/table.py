"""From a table to its stays. Nothing here knows what they will be scheduled on."""

from collections import Counter
from collections.abc import Callable, Collection
from typing import NamedTuple, TypeVar

from chargeplan.app.reading.options import ReadOptions
from chargeplan.app.reading.questions import Questions
from chargeplan.app.reading.stays.cells import Cells
from chargeplan.app.reading.stays.column_choice import chosen_names, find_columns
from chargeplan.app.reading.stays.no_stays import OUTSIDE, may_be_stay, non_stay_kind
from chargeplan.app.reading.stays.rows import BadRowError, RowReader, Stay
from chargeplan.app.reading.tables.names import NAMES, names_a_stay, plain
from chargeplan.app.reading.tables.sheets import Sheet
from chargeplan.app.reading.tables.table import Table, chosen_sheets, find_table, listed
from chargeplan.app.reading.times.bare_times import write_out_times
from chargeplan.solver.inputs.errors import Fault, InvalidInputError, counted, printable
from chargeplan.solver.inputs.times import DAY, MAX_SPAN_MINUTES, Moment, minute_down, show_time

SHOWN_ROWS = 10
READ_AHEAD_FACTOR = 2  # times the most cars, so that a file that is a little too long is told where to end
Car = TypeVar("Car")
TimeAndRow = tuple[Moment, int]


class Span(NamedTuple):
    minutes: int
    words: str


FIVE_YEARS = Span(MAX_SPAN_MINUTES, "five years")


def table_of_stays(sheets: list[Sheet], sheet: str | None, chosen: dict[str, str], questions: Questions) -> Table:
    def is_complete(header: list[str]) -> bool:
        names = {*map(plain, header)}
        present = [field for field, name in chosen.items() if name and names & {*map(plain, (name, *name.split("+")))}]
        return names_a_stay(header, present)

    table = find_table(chosen_sheets(sheets, sheet, "sheet"), list(chosen.values()), is_complete=is_complete)
    if len(table.fitting_sheets) > 1:
        questions.ask("sheet", f"there are stays in each of {listed(table.fitting_sheets)}: give the one to read")
    return table


class StayTable:
    """A table of stays. Its faults go to `questions`, and its cars must not be used while there are any."""

    def __init__(
        self,
        sheets: list[Sheet],
        options: ReadOptions,
        questions: Questions,
        prefers_energy: bool,
        fields: Collection[str] = NAMES,
    ) -> None:
        self.options, self.questions = options, questions
        chosen = chosen_names(options, fields, questions)
        table = table_of_stays(sheets, options.sheet, chosen, questions)
        self.time_notes = write_out_times(table, chosen, options.time_format, questions)
        self.columns = find_columns(table, fields, chosen, prefers_energy, questions)
        kinds = [non_stay_kind(row, table, self.columns) for row in table.rows]
        self.table = table._replace(rows=[row for row, kind in zip(table.rows, kinds, strict=True) if not kind])
        self.cells = Cells(self.table, self.columns, options, questions)
        self.reader = RowReader(self.cells, self.columns)
        self.reader.passed_over += Counter(filter(None, kinds))
        self.bad_rows: list[Fault] = []
        self.row_of_id: dict[str, int] = {}
        for row, where in table.strays:
            if may_be_stay(row, table):
                self.bad_rows.append(Fault(field=f"row {row.number}", message=f"may be a stay, but stands {where}"))
            else:
                self.reader.passed_over[OUTSIDE] += 1
        self.row_count = len(self.table.rows) + len(self.bad_rows)

    def cars(self, car_for: Callable[[Stay], Car], most: int, longest: Span = FIVE_YEARS) -> list[Car]:
        """Return the car that `car_for` makes of each stay. An InvalidInputError from it marks the row as bad."""
        cars, arrivals, dues = [], [], []
        for index, row in enumerate(self.table.rows):
            try:
                if stay := self.reader.read(index, row):
                    cars.append(self.checked(car_for, stay, index))
                    arrivals.append((stay.arrival, row.number))
                    dues.append((stay.due, row.number))
            except BadRowError as error:
                self.bad_rows.append(Fault(field=f"row {row.number}", message=printable(error)))
            if len(cars) > READ_AHEAD_FACTOR * most:
                self.ask_for_a_part(f"the file has more than {most:,} cars")
                break
        else:
            self.check_size(sorted(arrivals), max(dues, default=(0, 0)), most, longest)
        self.check_rows(len(cars))
        return cars

    def checked(self, car_for: Callable[[Stay], Car], stay: Stay, index: int) -> Car:
        try:
            car = car_for(stay)
        except InvalidInputError as error:
            raise self.reader.bad(error.faults[0].field, index, error.faults[0].message) from None
        number = self.table.rows[index].number
        if (first := self.row_of_id.setdefault(stay.id, number)) != number:
            raise self.reader.bad("id", index, f"is also the id of row {first}")
        return car

    def check_size(self, arrivals: list[TimeAndRow], last_due: TimeAndRow, most: int, longest: Span) -> None:
        (first, first_row), (last, last_row) = (arrivals[0], arrivals[-1]) if arrivals else ((0, 0), (0, 0))
        if (minutes := minute_down(last, None) - minute_down(first, None)) > longest.minutes:
            days = minutes // DAY
            self.ask_for_a_part(
                f"row {last_row} arrives {days:,} days after row {first_row}, more than {longest.words}"
            )
        elif minute_down(last_due[0], None) - minute_down(first, None) > MAX_SPAN_MINUTES:
            self.ask_for_a_part(f"row {last_due[1]} leaves more than five years after row {first_row} arrives")
        elif len(arrivals) > most:
            fitting = f"those before {show_time(arrivals[most][0])} would fit"
            self.ask_for_a_part(f"the file has more than {most:,} cars, and {fitting}")

    def ask_for_a_part(self, reason: str) -> None:
        self.questions.ask("until", f"{reason}: keep a part of it, by where it ends")
        self.questions.ask("from", "or by where it begins")

    def check_rows(self, cars: int) -> None:
        has_none_left = not cars and not self.questions.faults
        # Without its need, a row cannot be told from one that is passed over.
        if self.bad_rows and self.reader.need and (has_none_left or not self.options.skip_bad_rows):
            mend = "no row is left" if has_none_left else "correct the file, or set this to go on without them"
            count = f"{len(self.bad_rows):,} of {self.row_count:,} rows cannot be read"
            self.questions.ask("skip_bad_rows", f"{count}: {mend}")
            if warning := self.reader.swapped_dates.warning():
                self.questions.ask("file", warning)
            self.questions.faults += self.bad_rows
        elif has_none_left and self.reader.outside:
            self.questions.ask("from", f"none of the {self.reader.outside:,} cars arrives in that time")
        elif has_none_left:
            self.questions.ask("file", f"has no cars{', only ' * bool(self.passed_over())}{self.passed_over()}")

    def passed_over(self) -> str:
        counts = self.reader.passed_over.items()
        return ", ".join(f"{counted(count, 'row')} {kind}" for kind, count in counts)

    def notes(self) -> list[str]:
        """Return notes for the user on what was read, assumed and left out."""
        reader, bad_rows = self.reader, self.bad_rows
        taken = ", ".join(f"{field} from {column.name!r}" for field, column in self.columns.items())
        notes = [f"Read {counted(len(self.row_of_id), 'car')}: {taken}.", *filter(None, [self.table.note_on_sheets()])]
        notes += [*self.time_notes, *self.cells.notes]
        if warning := reader.swapped_dates.warning():
            notes.append(f"Warning: {warning}.")
        if reader.next_day:
            notes.append(
                f"{counted(reader.next_day, 'departure')} earlier in the day than the arrival: taken as the next day."
            )
        if reader.passed_over:
            notes.append(f"Passed over {self.passed_over()}.")
        if reader.outside:
            notes.append(f"Left out {counted(reader.outside, 'car that arrives', 'cars that arrive')} at other times.")
        if bad_rows:
            which = f", the first {SHOWN_ROWS} being" if len(bad_rows) > SHOWN_ROWS else ""
            notes += [f"Skipped {counted(len(bad_rows), 'bad row')}{which}:", *map(str, bad_rows[:SHOWN_ROWS])]
        return [printable(note, 1000) for note in notes]

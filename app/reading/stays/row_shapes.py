"""Rows whose cells may not stand under their own names, because there are too many or too few."""

from functools import cached_property

from chargeplan.app.reading.tables.columns import Column, cell
from chargeplan.app.reading.tables.sheets import Row
from chargeplan.app.reading.tables.table import Table


class RowShapes:
    def __init__(self, table: Table, columns: dict[str, Column]) -> None:
        self.table, self.energy = table, columns.get("energy_kwh")
        self.need = self.energy or columns.get("charging_minutes")

    def fault(self, row: Row) -> str | None:
        """Return why the row's cells may be in the wrong columns, or None if they seem to be in place."""
        header = self.table.header
        if len(row.cells) > len(header):
            return f"has {len(row.cells)} cells, but the header has {len(header)}"
        if row.width < self.full_width and self.may_have_lost_value(row):
            return f"has {row.width} cells, but other rows have {self.full_width}: a value may be lost or cut short"
        if (place := self.place_of_lost_decimals) and cell(row, place).isdigit():
            number = f"{row.cells[place - 1]},{row.cells[place]}"
            return f"{header[place - 1]} {number[:40]!r}: may be one number, split at its decimal comma"
        return None

    @cached_property
    def full_width(self) -> int:
        """Return the width up to the last named column, or 0 if most rows are shorter, as some exports trim them."""
        rows = self.table.rows
        named = max((place + 1 for place, name in enumerate(self.table.header) if name), default=0)
        return named if sum(row.width >= named for row in rows) >= len(rows) / 2 else 0

    def may_have_lost_value(self, row: Row) -> bool:
        """Return whether a short row may have lost a value, as when it still ends in its remark."""
        if self.need and row.width <= self.need.place:
            return False  # the row is reported for its empty need instead
        return self.ends_in_numbers or not row.cells[-1][:1].isdigit() or self.is_cut_off(row)

    def is_cut_off(self, row: Row) -> bool:
        rows = self.table.rows
        return row is rows[-1] and len(rows) > 2 and all(other.width >= self.full_width for other in rows[:-1])

    @cached_property
    def ends_in_numbers(self) -> bool:
        return any(cell(row, self.full_width - 1).lstrip("-€$£ ")[:1].isdigit() for row in self.table.rows)

    @cached_property
    def place_of_lost_decimals(self) -> int | None:
        """Return the index of an unnamed column after whole energies in a comma-separated file, or None."""
        table, energy = self.table, self.energy
        if not energy or table.sheet.delimiter != "," or table.header[energy.place + 1 :][:1] != [""]:
            return None
        return energy.place + 1 if all(text.isdigit() for text in map(energy.text, table.rows) if text) else None

"""Recognising rows that are not stays. A doubtful row counts as a stay, so that a misread one stops the run."""

import re

from chargeplan.app.reading.tables.columns import Column, cell
from chargeplan.app.reading.tables.sheets import TIME_OF_DAY, Row, values_in
from chargeplan.app.reading.tables.table import Table
from chargeplan.app.reading.times.dates import looks_like_date

UNITS, TOTALS, REMARKS, OUTSIDE = "of units", "of totals", "of remarks", "outside the table"
VALUES_OF_A_STAY = 3  # its beginning, its end and its need
TOTAL = re.compile(
    r"\b((sub|grand)?totals?|totale|totales|totaux|(sub|eind)?totaal|totalt|i alt|sum|summa|suma|somme|som|yhteensä"
    r"|(gesamt|zwischen)?summe|(ins)?gesamt|gesamtergebnis|average|mean|count|durchschnitt|moyenne|gemiddelde)\b",
    re.IGNORECASE,
)
REMARK = re.compile(
    r"#\s|©|\*|\(?\d+ (rows|records|sessions)\b"
    r"|(generated|exported|created|printed|report|page|source|notes?|end of|erstellt|exportiert|seite|quelle"
    r"|généré|exporté|gegenereerd|pagina|página|generado|generert|side|kilde)\b",
    re.IGNORECASE,
)
TWO_TIMES = re.compile(r"\d:\d\d.*[\s,;|].*\d:\d\d")


def non_stay_kind(row: Row, table: Table, columns: dict[str, Column]) -> str | None:
    """Return UNITS, TOTALS or REMARKS if the row's form shows that it is one of those, or None if it may be a stay."""
    if row.cells == table.units:
        return UNITS
    times = time_cells(row, columns)
    if len(row.cells) > 1 and any(text[:1].isdigit() and text[-1].isdigit() for text in times):
        return None
    if not times or any(TWO_TIMES.search(text[:200]) for text in row.cells):
        return None  # perhaps a whole stay in one cell, written with another delimiter
    if all(is_blank(text) or is_total(text) for text in times) and any(map(is_total, row.cells)):
        return TOTALS
    if all(map(is_blank, row.cells)):
        return REMARKS
    first = next(filter(None, row.cells))
    is_alone = set(row.cells) <= {first, ""} or all(map(is_blank, (*times, *need_cells(row, columns))))
    return REMARKS if is_alone and REMARK.match(first) and not looks_like_date(first) else None


def may_be_stay(stray: Row, table: Table) -> bool:
    """Return whether a row outside the table may be a stay. A title or summary has fewer values, or lacks a time."""
    if len(values := values_in(stray)) < VALUES_OF_A_STAY:
        return False
    has_times = any(TIME_OF_DAY.search(text) for row in table.rows[:5] for text in row.cells)
    return not has_times or any(map(TIME_OF_DAY.search, values))


def may_be_total(row: Row, columns: dict[str, Column]) -> bool:
    """Return whether a row could be a total: it has no times, or begins with a word such as `total`."""
    return is_total(row.cells[0]) or not any(time_cells(row, columns))


def time_cells(row: Row, columns: dict[str, Column]) -> list[str]:
    found = (columns[field] for field in ("arrival", "due") if field in columns)
    return [cell(row, column.place if column.clock_place is None else column.clock_place) for column in found]


def need_cells(row: Row, columns: dict[str, Column]) -> list[str]:
    return [columns[field].text(row) for field in ("energy_kwh", "charging_minutes") if field in columns]


def is_total(text: str) -> bool:
    return TOTAL.search(text[:100]) is not None


def is_blank(text: str) -> bool:
    return not text.strip("-–—=_+ ")

"""Recognising rows that are not stays. A doubtful row counts as a stay, so that a misread one stops the run."""

import re
from bisect import bisect_left

from chargeplan.app.reading.tables.columns import Column, cell
from chargeplan.app.reading.tables.sheets import TIME_OF_DAY, Row, values_in
from chargeplan.app.reading.tables.table import Table
from chargeplan.app.reading.times.dates import MONTHS, looks_like_date

UNITS, TOTALS, REMARKS, OUTSIDE = "of units", "of totals", "of remarks", "outside the table"
VALUES_OF_A_STAY = 3  # its beginning, its end and its need
TOTAL = re.compile(
    r"\b((sub|grand)?totals?|totale|totales|totaux|(sub|eind)?totaal|totalt|i alt|sum|summa|suma|somme|som|yhteensä"
    r"|(gesamt|zwischen)?summe|(ins)?gesamt|gesamtergebnis|average|mean|count|durchschnitt|moyenne|gemiddelde)\b",
    re.IGNORECASE,
)
OF_WHAT = (
    *(
        "sess",
        "trans",
        "charg",
        "energ",
        "record",
        "rows",
        "period",
        "month",
        "week",
        "year",
        "daily",
        "general",
        "géné",
    ),
    *("lade", "laad", "monat", "mois", "maand", "jahr", "deliver", "consum", "cost", "amount", "over", "alle", "value"),
)
NEAR_ROWS = 3  # a subtotal names a group whose rows are so near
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
    if not times or any(map(looks_like_date, times)) or any(TWO_TIMES.search(text[:200]) for text in row.cells):
        return None  # perhaps a whole stay in one cell, written with another delimiter
    if all(is_blank(text) or is_total(text) for text in times) and any(
        names_a_total(text, row, table) for text in row.cells
    ):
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


def names_a_total(text: str, row: Row, table: Table) -> bool:
    """Return whether a cell says that its row is a total. Further words may only say of what: not `Total Access`."""
    if not is_total(text):
        return False
    place = bisect_left(table.rows, row.number, key=lambda other: other.number)
    near = [
        other.cells for other in table.rows[max(0, place - NEAR_ROWS) : place + NEAR_ROWS] if other.number != row.number
    ]
    known = " ".join(name[:200] for cells in (table.header, *near) for name in cells[:100]).casefold()
    others = re.findall(r"[^\W\d]{4,}", TOTAL.sub(" ", text[:100]).casefold())
    return all(word in known or word[:3] in MONTHS or word.startswith(OF_WHAT) for word in others)


def is_total(text: str) -> bool:
    return TOTAL.search(text[:100]) is not None


def is_blank(text: str) -> bool:
    return not text.strip("-–—=_+ ")

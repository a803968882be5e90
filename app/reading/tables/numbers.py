"""Numbers and durations as people write them."""

import re
from collections.abc import Iterable
from fractions import Fraction
from statistics import median

from chargeplan.app.reading.options import DecimalMark, DurationUnit
from chargeplan.app.reading.questions import option_error

GROUP_SPACES = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'’](?=\d{3}(?!\d))")
PLAIN = re.compile(r"\d{1,20}([.,]\d\d?)?")  # the usual case, read faster
AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
FORMS: dict[DecimalMark, re.Pattern[str]] = {
    "point": re.compile(r"[-+]?(\d{1,20}|[1-9]\d{0,2}(,\d{3}){1,6})?(\.\d{0,30})?([eE][-+]?\d{1,2})?"),
    "comma": re.compile(r"[-+]?(\d{1,20}|[1-9]\d{0,2}(\.\d{3}){1,6})?(,\d{0,30})?([eE][-+]?\d{1,2})?"),
}
MINUTES_IN: dict[DurationUnit, Fraction] = {"seconds": Fraction(1, 60), "minutes": Fraction(1), "hours": Fraction(60)}
UNIT_WORDS: dict[DurationUnit, str] = {
    "hours": "h|hrs?|hours?|std|stunden|heures?|uur|uren|horas?|timer|timmar",
    "minutes": "m|mins?|minutes?|minuten|minutos?|minutt?er",
    "seconds": "s|secs?|seconds?|sek|sekunden|secondes?|seconden|segundos?|sekunder",
}
SPELLED = re.compile("".join(rf"(?:([\d.,]+) ?(?:{words}) ?)?" for words in UNIT_WORDS.values()), re.IGNORECASE)
COLONS = re.compile(r"(?:(\d{1,4})(?: days?,? |d ?|\.))?(\d{1,6}):([0-5]?\d)(?::([0-5]?\d(?:\.\d{1,9})?))?")
DAYS_FIRST = re.compile(r"((?<![a-z])d|dd):?h+:?m+(:?s+)?(?![a-z])", re.IGNORECASE)  # in a name
WITH_DAYS = re.compile(r"(\d{1,4}):([01]?\d|2[0-3]):([0-5]?\d)(?::([0-5]?\d))?")
RUN_TOGETHER = "(?:time|duration|stay|charging|charge|zeit|dauer|duree|duur|tijd|tid|varighet)(?:in|en|i)?"
MOST_USUAL_THOUSANDS = 100


def marks_shown(texts: Iterable[str]) -> set[DecimalMark]:
    """Return the decimal marks proved by those texts that can be read in only one way."""
    marks = set()
    for text in texts:
        if "," in text or "." in text:
            fitting = [mark for mark, form in FORMS.items() if form.fullmatch(text)]
            marks |= set(fitting if len(fitting) == 1 else ())
    return marks


def mark_of_small_units(texts: list[str]) -> DecimalMark | None:
    """Return the decimal mark of Wh or seconds, or None if unclear. Nobody charges 11.1 Wh, so 11.100 is thousands."""
    numbers = [number for text in texts for number in re.findall(r"\d[\d.,]*", GROUP_SPACES.sub("", text))]
    if marks := marks_shown(numbers):
        return marks.pop() if len(marks) == 1 else None
    doubtful = [number for number in numbers if AMBIGUOUS.fullmatch(number)]
    if not doubtful or median(int(number[:-4]) for number in doubtful) >= MOST_USUAL_THOUSANDS:
        return None
    used = {number[-4] for number in doubtful}
    return "comma" if used == {"."} else "point" if used == {","} else None


class Numbers:
    """A parser for one column's numbers. `mark` decides only the ambiguous ones, such as 1,234."""

    def __init__(self, name: str, mark: DecimalMark | None) -> None:
        self.name, self.mark = name, mark
        self.has_days_first = DAYS_FIRST.search(name[-100:]) is not None

    def number(self, text: str) -> float:
        if PLAIN.fullmatch(text):
            return float(text.replace(",", "."))
        bare = GROUP_SPACES.sub("", text).replace("−", "-")
        if self.mark is None and AMBIGUOUS.fullmatch(bare):
            message = f"{text!r} in the column {self.name!r} could have decimals or thousands: give point or comma"
            raise option_error("decimal", message)
        for mark in (self.mark or "point", *FORMS):
            if FORMS[mark].fullmatch(bare) and re.match(r"[-+]?[.,]?\d", bare):
                return float(bare.replace(",", "") if mark == "point" else bare.replace(".", "").replace(",", "."))
        raise ValueError("is not a number")

    def whole(self, text: str) -> int:
        if not (value := self.number(text)).is_integer():
            raise ValueError("is not a whole number")
        return int(value)

    def minutes(self, text: str, unit: DurationUnit | None) -> float:
        """Return the minutes in a duration written as h:mm:ss, d:hh:mm:ss, 1h 30m, or a number of `unit`s."""
        if text.count(":") == 3 or (self.has_days_first and text.count(":") == 2):
            return minutes_with_days(text)
        if match := COLONS.fullmatch(text):
            days, hours, minutes, seconds = (Fraction(part or 0) for part in match.groups())
            total = (days * 24 + hours) * 60 + minutes + seconds / 60
            if match[4] is None and duration_unit_in(self.name) == "minutes":
                raise ValueError("could be hours and minutes, or minutes and seconds: write it as h:mm:ss")
            return float(total / 60 if match[4] is None and unit == "seconds" else total)
        if match := SPELLED.fullmatch(text):
            amounts = {name: part for name, part in zip(UNIT_WORDS, match.groups(), strict=True) if part}
        elif unit is None:
            if not self.number(text):
                return 0
            message = f"the column {self.name!r} does not say what {text!r} counts: give seconds, minutes or hours"
            raise option_error("duration_unit", message)
        else:
            amounts = {unit: text}
        return float(sum(Fraction(str(self.number(part))) * MINUTES_IN[name] for name, part in amounts.items()))


def minutes_with_days(text: str) -> float:
    if not (match := WITH_DAYS.fullmatch(text)):
        raise ValueError("is not days, hours and minutes")
    days, hours, minutes, seconds = (int(part or 0) for part in match.groups())
    return (days * 24 + hours) * 60 + minutes + seconds / 60


def words_of(name: str) -> str:
    return " ".join(re.findall(r"[kKmM]?Wh|[A-Z]+(?![a-z])|[A-Z]?[a-z]+", name)).lower()


def duration_unit_in(name: str) -> DurationUnit | None:
    """Return the duration unit in a column's name, or None if it has none. The unit of mm:ss is seconds."""
    words = words_of(name)
    if re.search(r"(?<!h )(?<!h)mm ?ss\b", words):
        return "seconds"
    for unit, spelled in UNIT_WORDS.items():
        # The s of `durations` is no unit.
        if re.search(rf"(\b|{RUN_TOGETHER}(?!s$))({spelled})$", words):
            return unit
    return None

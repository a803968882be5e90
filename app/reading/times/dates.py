"""Dates and times as people write them. dateutil is not used: it guesses where we must ask, and is ten times slower."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

from chargeplan.app.reading.options import DateOrder
from chargeplan.app.reading.questions import option_error
from chargeplan.app.reading.times.zone_names import REGION, region
from chargeplan.solver.inputs.times import with_offset

MONTH_NAMES = (
    "jan ene gen, feb fev fév, mar mär mrz mrt maa, apr avr abr, may mai maj mei mag, jun juin giu, jul juil lug, "
    "aug aoû aou ago, sep set, oct okt ott, nov, dec dez des déc dic"
)
MONTHS = {name: number for number, names in enumerate(MONTH_NAMES.split(","), start=1) for name in names.split()}
TIME = (
    r"(?P<hour>\d\d?)(?:[:.h]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,9}))?)?)?"
    r"\s?(?:(?P<half>[ap])\.?\s?m(?!erica)\.?)?"  # a zone may follow, and America is no AM
)
PLAIN_ISO = re.compile(r"[12]\d{3}-\d\d-\d\d[T ]([01]\d|2[0-3]):\d\d(:\d\d)?", re.ASCII)  # usual, and read faster
CLOCK = re.compile(rf"(?=\d\d?:){TIME}", re.IGNORECASE)
DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+)?"
    r"(?:(?P<a>\d{1,4}|[^\W\d]{3,10})(?:st|nd|rd|th)?(?P<mark>[-./]\s?|\s)(?P<b>\d\d?|[^\W\d]{3,10})(?:st|nd|rd|th)?"
    r"(?:[-./,]\s?|\s)(?P<c>\d{1,4})\.?|(?P<packed>(?:19|20)\d{6})(?=T))"
    rf"(?:(?:T|,?\s+(?:at |kl\.? |klo |um |om |à |a las |- )?){TIME}(?:\s?u[hu]r)?)?"
    rf"(?:(?(hour)\s?|\s)(?:(?:UTC|GMT)?(?P<offset>[-+]\d\d?(?::?\d\d)?)|(?P<zone>[A-Z]{{1,5}}|{REGION})))?",
    re.IGNORECASE,
)
LONGEST_DATE = 120
OFFSET = r"(?:UTC|GMT)?[-+]\d\d:?\d\d|Z|UTC|GMT"
WEEKDAY = "mo|di|mi|do|fr|sa|so|lu|ma|me|je|ju|ve|vi|sá|wo|vr|za|zo|må|ti|on|to|lø|lö|sø|sö"
# Rarer forms, each with the way to write it as one that DATE knows.
RESPELLINGS = [
    (re.compile(form, re.IGNORECASE), usual)
    for form, usual in (
        (rf"(:\d\d\S*\s?(?:{OFFSET}))\s?(?:\(.*\)|\[.*\]|\s[A-Z]{{2,5}})$", r"\1"),  # 00:49 GMT+0200 (CEST)
        (r"\(([A-Z]{2,5}|(?:UTC|GMT)[-+][\d:]+)\)$", r"\1"),  # 00:49 (CEST)
        (r"^(\w{3} \w{3}) +(\d\d?) (\d\d:\d\d.*) (\d{4})$", r"\1 \2 \4 \3"),  # Fri Apr 14 00:49:24 CEST 2017
        (rf"^(?:{WEEKDAY})[^\W\d]*\.?,?\s+(?:den |le )?(?=\d)", ""),  # vendredi 14 avril 2017
        (r" de ", " "),  # 14 de abril de 2017
        (r"^((?:19|20)\d{6}) ?(\d{6}|\d\d:\d\d.*)$", r"\1T\2"),  # 20170414004924
        (r"^(\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?),? (.*\d)$", r"\2 \1"),  # 00:49 14/04/2017
    )
]


def date_match(text: str) -> re.Match[str] | None:
    if len(text) > LONGEST_DATE:
        return None
    if match := DATE.fullmatch(text):
        return match
    for form, usual in RESPELLINGS:
        text, changes = form.subn(usual, text)
        if changes and (match := DATE.fullmatch(text)):
            return match
    return None


def looks_like_date(text: str) -> bool:
    return date_match(text) is not None


def bare_day(text: str) -> str | None:
    """Return the date part of a text that has no time, or only the midnight that databases add; otherwise None."""
    match = date_match(text)
    if not match or int(match["minute"] or 0) or int(match["second"] or 0):
        return None
    is_midnight = int(match["hour"] or 0) == (12 if (match["half"] or "").lower() == "a" else 0)
    return match.string[: match.end("c" if match["c"] else "packed")] if is_midnight else None


def lacks_zone(text: str) -> bool:
    match = date_match(text)
    return match is not None and not (match["offset"] or match["zone"])


def wall_clock_zone(text: str, zone: str | None) -> str | None:
    """Return the IANA zone that a time names, or `zone` if it names none. An offset or abbreviation gives None."""
    match = date_match(text)
    if match is None or match["offset"]:
        return None
    return region(match["zone"]) if match["zone"] else zone


def order_of(texts: Iterable[str]) -> DateOrder | None:
    """Return the date order that the texts prove, or None if none needs one. Refuse ambiguous or mixed orders."""
    shown: dict[DateOrder, str] = {}
    doubtful, short = None, list[re.Match[str]]()
    for text in texts:
        if text[:4].isdigit() or not (match := date_match(text)) or not f"{match['a']}{match['b']}".isdigit():
            continue
        if len(match["a"]) > 2:
            continue
        first, second, mark = int(match["a"]), int(match["b"]), match["mark"][0]
        short += [match] if len(match["c"]) <= 2 else []
        if first > 12 >= second or (mark == "." and second <= 12):  # no country puts the month first with dots
            shown.setdefault("dmy", text)
        elif second > 12 >= first:
            shown.setdefault("mdy", text)
        elif first != second:
            doubtful = doubtful or text
    # A year changes less often than a day, and dashes are as often written with the year first.
    if short and (
        short[0]["mark"] == "-" or len({match["c"] for match in short}) > len({match["a"] for match in short})
    ):
        raise option_error("date_order", f"in {short[0][0]!r} the year could be first or last: give dmy, mdy or ymd")
    if len(shown) > 1:
        raise option_error(
            "date_order", f"{shown['dmy']!r} has the day first, but {shown['mdy']!r} the month: give dmy or mdy"
        )
    if doubtful and not shown:
        raise option_error("date_order", f"in {doubtful!r} the day or the month could be first: give dmy or mdy")
    return next(iter(shown), None)


def parse_date(text: str, order: DateOrder | None, zone: str | None) -> datetime:
    try:
        moment, name = (datetime.fromisoformat(text), "") if PLAIN_ISO.fullmatch(text) else spelled_date(text, order)
    except (ValueError, KeyError, OverflowError):
        raise ValueError(f"is not a date and time{' that exists' * looks_like_date(text)}") from None
    if moment.tzinfo is not None:
        return moment
    if name and (own := region(name)):
        return with_offset(moment, own)
    if zone is None:
        raise option_error("timezone", f"{text!r} has no UTC offset: give the zone that it is in, such as Europe/Oslo")
    if not name:
        return with_offset(moment, zone)
    for fold in (0, 1):
        if (local := moment.replace(tzinfo=ZoneInfo(zone), fold=fold)).tzname() == name:
            return moment.replace(tzinfo=timezone(local.utcoffset() or timedelta()))
    raise ValueError(f"is marked {name}, which {zone} is not in at that time")


def spelled_date(text: str, order: DateOrder | None) -> tuple[datetime, str]:
    """Return the moment, with its offset if it states one, and its zone's name in capitals, such as CET, or ""."""
    if not (match := date_match(text)):
        raise ValueError
    moment, name = datetime(*calendar_day(match, order)) + time_of_day(match), (match["zone"] or "").upper()
    if offset := match["offset"]:
        digits = offset[1:].replace(":", "")
        hours, minutes = divmod(int(digits), 100) if len(digits) > 2 else (int(digits), 0)
        moment = moment.replace(tzinfo=timezone(timedelta(hours=hours, minutes=minutes) * int(f"{offset[0]}1")))
    return moment.replace(tzinfo=UTC) if name in ("Z", "UTC", "GMT") else moment, name


def calendar_day(match: re.Match[str], order: DateOrder | None) -> tuple[int, int, int]:
    """Return the year, month and day of a match of DATE."""
    if packed := match["packed"]:
        return int(packed[:4]), int(packed[4:6]), int(packed[6:])
    a, b, c = match["a"], match["b"], match["c"]
    if a.isdigit() and (len(a) > 2 or order == "ymd"):
        year, month, day = a, b, c
    elif not a.isdigit() or (order == "mdy" and b.isdigit()):
        month, day, year = a, b, c
    else:
        day, month, year = a, b, c
    number = int(month) if month.isdigit() else MONTHS.get(month[:4].lower()) or MONTHS[month[:3].lower()]
    # Some exports write 2014 as 0014; but the year 0001 stands for no date at all.
    is_short = int(year) < 100 and (len(year) <= 2 or int(year) >= 10)
    return int(year) + 2000 * is_short, number, int(day)


def time_of_day(match: re.Match[str]) -> timedelta:
    hour, minute, second = (int(match[part] or 0) for part in ("hour", "minute", "second"))
    if minute > 59 or second > 59 or (hour, minute, second) > (24, 0, 0) or (match["half"] and hour > 12):
        raise ValueError("is not a time of day")
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].lower() == "p")
    return timedelta(hours=hour, minutes=minute, seconds=second + float(f"0.{match['fraction'] or 0}"))

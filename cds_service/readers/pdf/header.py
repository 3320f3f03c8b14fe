"""What a page prints about its ECG. Only numbers, a time and a yes or no leave this module, never text."""

import re
from collections.abc import Iterable
from datetime import datetime

from cds_service.readers.cart_values import stated_values
from cds_service.readers.dates import AMBIGUOUS, NOT_UNDERSTOOD, moment, possible_orders, readings
from cds_service.readers.pdf.pages import Page, Word

_SAME_ROW_MM = 1.2
_TABLE_WIDTH_MM = 58  # the interpretation stands further right
_QT_LABEL = re.compile(r"QT ?/ ?QTc", re.IGNORECASE)
_TO_VALUE = r"[^\d*\ufffd]*"
_VALUE = r"(\d{2,3})(?![\d\ufffd]|[.,]\d)"
_AXIS = r"(-?\d{1,3}|\*+)"
_ROWS = {
    ("pr_interval",): re.compile(rf"\D*?(?<![A-Z])P-?[RQ](?![A-Z]|-T\b){_TO_VALUE}(?:{_VALUE})?"),
    ("qrs_duration",): re.compile(rf"\D*?(?<![-/])QRS(?![-/]T){_TO_VALUE}{_VALUE} *[^\s\d/°]"),
    ("qt_interval", "qtc"): re.compile(rf"\D*?QT ?/ ?QT{_TO_VALUE}{_VALUE} */ *{_VALUE}"),
    ("p_axis", "qrs_axis", "t_axis"): re.compile(
        rf"\D*?P[-/ ](?:R|QRS)[-/ ]T[^\d*\ufffd]*?{_AXIS}[ /]+{_AXIS}[ /]+{_AXIS}(?![\d\ufffd])"
    ),
}
_RATE = re.compile(_TO_VALUE + _VALUE)
_DATE = r"\d{1,4}[-/. ](?:\d\d?|[^\W\d]{3,4})[-/. ]\d{1,4}"
_STAMP = re.compile(rf"({_DATE}),? (\d\d?:\d\d:\d\d(?: ?[AP]\.? ?M\.?)?)", re.IGNORECASE)
_MISMATCH = re.compile(
    r"mismatch|\bPID ?/|not match|nicht überein|no coincid|ne correspond|non corrispond|niet overeen|不匹配|不一致",
    re.IGNORECASE,
)
_BETWEEN_STARS = re.compile(r"\*{2}.*(?:[^\W\d]|\ufffd).*\*{2}")
_WATCH = re.compile(r"watchOS \d|Watch\d+,\d")
_LOW_PASS = re.compile(r"(?<![\d.,])([2-4][05]) ?Hz")


def is_of_a_watch(page: Page) -> bool:
    """Tells whether a page comes from a watch.

    The line that gives its speed and gain goes on to name the system and the model, in any language.
    """
    return _WATCH.search(page.text) is not None


def says_patient_mismatch(page: Page) -> bool:
    """Tells whether a page says that its patient's id and name do not match.

    MUSE prints "*** PID / NAME MISMATCH ***" under the name, in the site's language.

    Elsewhere on a page only the words can tell. Their other wordings are ours, and err toward doubt.
    """
    return _has_stars_under_the_name(page) or _MISMATCH.search(" ".join(page.text.split())) is not None


def _has_stars_under_the_name(page: Page) -> bool:
    """The interpretation has lines between stars too, but it stands to the right of the table of intervals."""
    if (anchor := _qt_label(page)) is None:
        return False
    top_mm = page.words[0].y_mm - _SAME_ROW_MM  # the name may be masked with stars
    beside = (word for word in page.words if word.x_mm < anchor.x_mm - 2 and anchor.y_mm < word.y_mm < top_mm)
    return any(map(_BETWEEN_STARS.match, _rows(beside)))


def filter_notes(page: Page) -> tuple[str, ...]:
    found = _LOW_PASS.search(page.text)
    return (
        (f"The page was printed through a {found[1]} Hz filter, which lowers peaks and can widen QRS.",)
        if found
        else ()
    )


def printed_values(page: Page, zoom: float) -> dict[str, float]:
    """Reads the cart's numbers from GE's printed table, in any language.

    The table's abbreviations stay the same, and the rate is the number that turns QT into QTc.
    """
    if (anchor := _qt_label(page)) is None:
        return {}
    table = (
        word
        for word in page.words
        if -2 < (word.x_mm - anchor.x_mm) / zoom < _TABLE_WIDTH_MM and abs(word.y_mm - anchor.y_mm) / zoom < 20
    )
    values: dict[str, str | None] = {}
    rates: list[float] = []
    for row in _rows(table):
        for names, pattern in _ROWS.items():
            if names[0] not in values and (match := pattern.match(row)):
                values |= zip(names, match.groups(), strict=True)
        if not values and (rate := _RATE.match(row)):
            rates.insert(0, float(rate[1]))
    numbers = {name: float(text) for name, text in values.items() if text and "*" not in text}
    with_rates = (stated_values(numbers | {"heart_rate": rate}) for rate in rates)
    return next((each for each in with_rates if any(name.startswith("qtc") for name in each)), stated_values(numbers))


def _qt_label(page: Page) -> Word | None:
    return next((word for word in page.words if _QT_LABEL.search(word.text)), None)


def _rows(words: Iterable[Word]) -> list[str]:
    """The lines of text that some words form, from the top."""
    rows: list[list[Word]] = []
    for word in words:
        if not rows or abs(rows[-1][0].y_mm - word.y_mm) > _SAME_ROW_MM:
            rows.append([])
        rows[-1].append(word)
    return ["  ".join(word.text for word in sorted(row)) for row in rows]


def printed_time(page: Page, above_mm: float) -> tuple[datetime | None, tuple[str, ...]]:
    """The header's one date and time that stand by themselves. Those in a sentence are of other events."""
    words = [word for word in page.words if word.y_mm > above_mm][:300]
    stamps = set()
    for word in words:
        beside = [other.text for other in words if _follows(word, other)] if re.fullmatch(_DATE, word.text) else []
        texts = [word.text, *(f"{word.text} {text}" for text in beside)]
        stamps |= {match.groups() for match in map(_STAMP.fullmatch, texts) if match}
    if len(stamps) != 1:
        return None, (NOT_UNDERSTOOD,)
    day, clock = stamps.pop()
    orders = possible_orders(re.findall(_DATE, page.text))
    if time := moment(day, clock, orders):
        return time, ()
    return None, (AMBIGUOUS if len(readings(day, orders)) > 1 else NOT_UNDERSTOOD,)


def _follows(word: Word, other: Word) -> bool:
    right_mm, down_mm = other.x_mm - word.x_mm, word.y_mm - other.y_mm
    return (0 < right_mm < 40 and abs(down_mm) < _SAME_ROW_MM) or (abs(right_mm) < 2 and 0 < down_mm < 6)

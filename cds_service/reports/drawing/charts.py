"""Gauges, trends, histograms and bars. Each stretches to its box."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

from markupsafe import Markup

from cds_service.reports.drawing.svg import Axis, figure, label, line, percent, tag
from cds_service.reports.wording import counted, moment, number, operator_symbol, reading, rounded

_TOP = 22
_PLOT_HEIGHT = 136
_BOTTOM = _TOP + _PLOT_HEIGHT
_HEIGHT = _BOTTOM + 24
_LABEL_ROW = 15


class Limit(NamedTuple):
    """A cut-off: `operator` is one of <, <=, > and >=."""

    operator: str
    value: float

    @property
    def upward(self) -> bool:
        return self.operator.startswith(">")

    def __str__(self) -> str:
        return f"{operator_symbol(self.operator)}\N{NO-BREAK SPACE}{number(self.value)}"


class Band(NamedTuple):
    """A cut-off, and how far a measurement typically strays either way."""

    centre: float
    margin: float

    @property
    def ends(self) -> tuple[float, float]:
        return self.centre - self.margin, self.centre + self.margin


def cut_offs(limits: Sequence[Limit]) -> list[float]:
    return [limit.value for limit in limits]


class Column(NamedTuple):
    """Describes one column of a chart. `height` is None where there was nothing to count."""

    name: str
    height: float | None
    hint: str


def gauge(title: str, value: float, unit: str | None, limits: Sequence[Limit], bands: Sequence[Band] = ()) -> Markup:
    """One value on a scale, hatched where a cut-off is met."""
    axis = _gauge_axis([value, *cut_offs(limits), *(end for band in bands for end in band.ends)], unit)
    marks, rows = _limit_marks(limits, axis, top=0, bottom=20)
    parts = [tag("rect", x=0, y=6, width="100%", height=10, class_="track")]
    for limit in limits:
        at = axis.share(limit.value)
        start, width = (at, 1 - at) if limit.upward else (0.0, at)
        parts.append(tag("rect", x=percent(start), y=6, width=percent(width), height=10, class_="met"))
    for band in bands:
        low, high = map(axis.share, band.ends)
        parts.append(tag("rect", x=percent(low), y=2, width=percent(high - low), height=18, class_="band"))
    parts += [
        *marks,
        tag("circle", cx=percent(axis.share(value)), cy=11, r=7, class_="dot current"),
        *_ticks_below(axis, 36),
    ]
    above = rows * _LABEL_ROW
    description = f"{title}: {reading(value, unit, cut_offs(limits))}; cut-off {', '.join(map(str, limits))}"
    return figure(description, [tag("g", *parts, transform=f"translate(0 {above})")], class_="gauge", height=above + 42)


def median_of_ecgs(
    title: str,
    unit: str | None,
    points: Sequence[tuple[datetime, float]],
    median: float,
    limits: Sequence[Limit],
    bands: Sequence[Band],
) -> Markup:
    """A few ECGs' values in order, evenly spaced, and then their median, against the cut-offs."""
    values = [*(value for _, value in points), median]
    axis = Axis.around([*values, *cut_offs(limits), *(end for band in bands for end in band.ends)], ticks=4)
    parts = _grid(axis)
    for band in bands:
        bottom, top = (_y(axis, end) for end in band.ends)
        parts.append(tag("rect", x=0, y=top, width="100%", height=bottom - top, class_="band"))
    for limit in limits:
        parts += _level_limit(limit, axis, label_x=2)
    below = [(f"{time.day} {time:%b}", f"{time:%H:%M}") for time, _ in points] + [("Median", "")]
    for index, (value, (day, clock)) in enumerate(zip(values, below, strict=True)):
        x, y, is_median = percent((index + 1.6) / (len(values) + 1.1)), _y(axis, value), index == len(points)
        digits = rounded(value, unit, cut_offs(limits))
        parts += [
            tag("circle", cx=x, cy=y, r=7 if is_median else 4.5, class_="dot current" if is_median else "dot"),
            label(digits, x, y - 11, "lead middle halo"),
            label(day, x, _BOTTOM + 18, "middle"),
            label(clock, x, _BOTTOM + 18 + _LABEL_ROW, "middle"),
        ]
    each = "; ".join(f"{reading(value, unit, cut_offs(limits))} on {moment(time)}" for time, value in points)
    description = f"{title}: {each}; median {reading(median, unit, cut_offs(limits))}"
    return figure(description, parts, class_="chart", height=_HEIGHT + _LABEL_ROW)


def trend(
    title: str,
    unit: str | None,
    points: Sequence[tuple[datetime, float]],
    current: datetime,
    limits: Sequence[Limit],
    events: Mapping[datetime, str] | None = None,
) -> Markup:
    """A metric over time. The points are in order, and the one at `current` is ringed. `events` get a line each."""
    # At least a tenth either way, or the scatter of measuring would look like a change.
    least = [points[-1][1] * factor for factor in (0.9, 1.1)]
    axis = Axis.around([*least, *(value for _, value in points), *(limit.value for limit in limits)], ticks=4)
    times = [points[0][0], points[-1][0], *(events or ())]
    first, last = min(times), max(times)
    span = last - first

    def across(time: datetime) -> float:
        return 0.03 + 0.94 * ((time - first) / span if span else 0.5)

    places = [(percent(across(time)), _y(axis, value)) for time, value in points]
    parts = _grid(axis)
    groups: list[tuple[float, list[str]]] = []  # events that are close share a label
    for time, name in sorted((events or {}).items()):
        parts.append(line(percent(across(time)), _TOP, percent(across(time)), _BOTTOM, "event"))
        if not groups or across(time) - groups[-1][0] > 0.06 + 0.05 * len(groups[-1][1]):
            groups.append((across(time), []))
        groups[-1][1].append(name)
    parts += [label(", ".join(names), percent(at), _TOP - 6, "end" if at > 0.8 else "") for at, names in groups]
    for index, limit in enumerate(limits):  # side by side, since cut-offs can be close
        parts += _level_limit(limit, axis, label_x=20 + 60 * index)
    sparse = len(points) <= 60
    if sparse:
        parts += [line(*start, *end, "series") for start, end in pairwise(places)]
    parts += [tag("circle", cx=x, cy=y, r=3.5 if sparse else 1.3, class_="dot") for x, y in places]
    x, y = places[-1]
    pattern = "%d %b %Y" if span > timedelta(days=2) else "%d %b, %H:%M"
    parts += [
        tag("circle", cx=x, cy=y, r=6.5, class_="dot current") if points[-1][0] == current else Markup(),
        label(first.astimezone(current.tzinfo).strftime(pattern).lstrip("0"), 0, _BOTTOM + 18),
        label(last.astimezone(current.tzinfo).strftime(pattern).lstrip("0"), "100%", _BOTTOM + 18, "end"),
    ]
    description = (
        f"{title} in {counted(len(points), 'ECG')}: from {reading(points[0][1], unit)} on {moment(points[0][0])} "
        f"to {reading(points[-1][1], unit)} on {moment(points[-1][0])}"
    )
    return figure(description, parts, class_="chart", height=_HEIGHT)


def histogram(title: str, edges: Sequence[float], counts: Sequence[int], limits: Sequence[Limit]) -> Markup:
    """Counts by bin, over the filled bins and the cut-offs."""
    bins = [(low, high, count) for (low, high), count in zip(pairwise(edges), counts, strict=True) if count]
    across = Axis.around([bins[0][0], bins[-1][1], *(limit.value for limit in limits)], ticks=6)
    up = Axis.around([0, *counts], ticks=4, least_step=1)
    parts = _grid(up)
    for low, high, count in bins:
        x, width, y = across.share(low), across.share(high) - across.share(low), _y(up, count)
        hint = tag("title", f"{number(low)} to {number(high)}: {counted(count, 'ECG')}")
        parts.append(tag("rect", hint, x=percent(x), y=y, width=percent(width), height=_BOTTOM - y, class_="bin"))
    marks, rows = _limit_marks(limits, across, top=_TOP - 4, bottom=_BOTTOM)
    above = max(rows - 1, 0) * _LABEL_ROW
    drawn = tag("g", *parts, *marks, *_ticks_below(across, _BOTTOM + 18), transform=f"translate(0 {above})")
    description = f"{title}: {counted(sum(counts), 'ECG')} from {number(bins[0][0])} to {number(bins[-1][1])}"
    return figure(description, [drawn], class_="chart", height=_HEIGHT + above)


def columns(title: str, items: Sequence[Column], suffix: str = "") -> Markup:
    """Values side by side. Nothing to count leaves a gap, and zero leaves a stub."""
    axis = Axis.around([0, 1, *(item.height for item in items if item.height)], ticks=4, least_step=1)
    parts = _grid(axis, suffix)
    slot = 1 / len(items)
    width = min(0.7 * slot, 0.09)
    named_every = -(-len(items) // 4)
    for index, (name, height, hint) in enumerate(items):
        middle = (index + 0.5) * slot
        if height is not None:
            x, y = percent(middle - width / 2), min(_y(axis, height), _BOTTOM - 1.5)
            tip = tag("title", f"{name}: {hint}")
            parts.append(tag("rect", tip, x=x, y=y, width=percent(width), height=_BOTTOM - y, class_="column"))
        if index % named_every == 0:
            parts.append(label(name, percent(middle), _BOTTOM + 18, "middle"))
    values = "; ".join(f"{name}: {hint}" for name, height, hint in items if height is not None)
    return figure(f"{title}. {values}", parts, class_="chart", height=_HEIGHT)


def bar(part: float, total: float, *, of_whole: bool = True) -> Markup:
    """A proportion, to stand beside the number that it repeats. Only a share of a whole gets a track."""
    return tag(
        "svg",
        tag("rect", width="100%", height=8, rx=2, class_="track") if of_whole else Markup(),
        tag("rect", width=percent(part / total if total else 0), height=8, rx=2, class_="column"),
        class_="bar",
        height=8,
        aria_hidden="true",
    )


def place_among_normals(percentile: float) -> Markup:
    """A dot on a scale of percentiles whose middle half is darker, to stand beside the words that it repeats."""
    return tag(
        "svg",
        tag("rect", y=3, width="100%", height=4, rx=2, class_="track"),
        tag("rect", x="25%", y=3, width="50%", height=4, class_="usual"),
        tag("circle", cx=percent(percentile / 100), cy=5, r=3.5, class_="dot"),
        class_="place",
        height=10,
        aria_hidden="true",
    )


def _gauge_axis(values: Sequence[float], unit: str | None) -> Axis:
    low, high = min(values), max(values)
    if unit == "deg" and low >= 0 and high <= 180:
        return Axis(0, 180, 45)
    # A margin in proportion to the size, so that a narrow miss looks narrow.
    margin = max(abs(low), abs(high)) / 4
    return Axis.around([low - margin if low < 0 else max(low - margin, 0), high + margin], ticks=4)


def _limit_marks(limits: Sequence[Limit], axis: Axis, *, top: float, bottom: float) -> tuple[list[Markup], int]:
    """Upright cut-off lines, and the number of rows that their labels need so as not to touch."""
    marks: list[Markup] = []
    row_ends: list[float] = []
    for limit in sorted(set(limits), key=lambda limit: (limit.value, limit.operator)):
        at = axis.share(limit.value)
        row = next((index for index, end in enumerate(row_ends) if at - end > 0.155), len(row_ends))
        row_ends[row : row + 1] = [at]
        marks += [
            line(percent(at), top, percent(at), bottom, "limit"),
            label(str(limit), percent(at), top - 4 - row * _LABEL_ROW, "limit-label middle halo"),
        ]
    return marks, len(row_ends)


def _level_limit(limit: Limit, axis: Axis, *, label_x: float) -> list[Markup]:
    y = _y(axis, limit.value)
    return [line(0, y, "100%", y, "limit"), label(str(limit), label_x, y - 5, "limit-label halo")]


def _ticks_below(axis: Axis, y: float) -> list[Markup]:
    anchors = {0: "", len(axis.ticks) - 1: "end"}
    return [
        label(number(tick), percent(axis.share(tick)), y, anchors.get(index, "middle"))
        for index, tick in enumerate(axis.ticks)
    ]


def _grid(axis: Axis, suffix: str = "") -> list[Markup]:
    parts = []
    for tick in axis.ticks:
        y = _y(axis, tick)
        parts += [line(0, y, "100%", y, "rule"), label(number(tick) + suffix, -6, y + 4, "end")]
    return parts


def _y(axis: Axis, value: float) -> float:
    return _BOTTOM - _PLOT_HEIGHT * axis.share(value)

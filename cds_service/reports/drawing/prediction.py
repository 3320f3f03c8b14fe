"""The ROC curve, and Kaplan-Meier curves over their numbers at risk."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from markupsafe import Markup

from cds_service.reports.drawing.svg import Axis, curve, figure, label, line, tag
from cds_service.reports.validation import Performance
from cds_service.reports.wording import number
from ecg_metrics.recording import FloatArray

# Each chart is as wide as a phone, where its lettering is then at full size.
_WIDTH, _LEFT = 300, 48
_TOP, _HEIGHT, _FULL_HEIGHT = 26, 230, 372
_SHARES = Axis(0, 1, 0.25)


@dataclass(frozen=True)
class _Plot:
    left: float
    width: float
    across: Axis
    up: Axis

    def x(self, values: FloatArray) -> FloatArray:
        return self.left + self.width * (values - self.across.low) / (self.across.high - self.across.low)

    def y(self, values: FloatArray) -> FloatArray:
        return _TOP + _HEIGHT * np.clip((self.up.high - values) / (self.up.high - self.up.low), 0, 1)

    def frame(self, across_title: str, up_title: str) -> Iterator[Markup]:
        yield label(up_title, self.left, _TOP - 12, "name")
        for tick, y in zip(self.up.ticks, self.y(np.array(self.up.ticks)), strict=True):
            yield line(self.left, y, self.left + self.width, y, "rule")
            yield label(_percent(tick), self.left - 7, y + 4, "end")
        for tick, x in zip(self.across.ticks, self.x(np.array(self.across.ticks)), strict=True):
            yield line(x, _TOP, x, _TOP + _HEIGHT + 4, "rule")
            yield label(_percent(tick) if self.across is _SHARES else number(tick), x, _TOP + _HEIGHT + 18, "middle")
        yield label(across_title, self.left + self.width / 2, _TOP + _HEIGHT + 36, "middle")


def roc_chart(found: Performance) -> Markup | None:
    if (roc := found.curves.roc) is None:
        return None
    plot = _Plot(_LEFT, _HEIGHT, _SHARES, _SHARES)
    parts = [
        *plot.frame("False alarms (1 \N{MINUS SIGN} specificity)", "Events caught (sensitivity)"),
        line(plot.left, _TOP + _HEIGHT, plot.left + plot.width, _TOP, "chance"),
        curve(plot.x(roc.false_positives), plot.y(roc.true_positives), "estimate negative"),
        line(plot.left, _FULL_HEIGHT - 14, plot.left + 22, _FULL_HEIGHT - 14, "chance"),
        label("Chance", plot.left + 30, _FULL_HEIGHT - 10),
    ]
    if found.specificity.value is not None and found.sensitivity.value is not None:
        (x,), (y,) = plot.x(np.array([1 - found.specificity.value])), plot.y(np.array([found.sensitivity.value]))
        for centre_x, centre_y in ((x, y), (plot.left + 11, _FULL_HEIGHT - 32)):
            parts.append(tag("circle", cx=centre_x, cy=centre_y, r=5, class_="tested"))
        parts.append(label("The cut-off tested", plot.left + 30, _FULL_HEIGHT - 28))
    return figure("ROC curve", parts, viewBox=f"0 0 {_WIDTH} {_FULL_HEIGHT}")


def survival_chart(found: Performance) -> Markup | None:
    groups, ticks = found.curves.survival, found.curves.ticks_days
    if not found.events:
        return None
    lowest = min(float(group.low.min()) for group in groups.values())
    up = Axis.around([0, 1 - lowest], least_step=0.001)
    plot = _Plot(_LEFT, _HEIGHT, Axis(0, ticks[-1], ticks[1]), Axis(max(1 - up.high, 0), 1, up.step))
    parts = [*plot.frame("Days from the ECG", "Free of the event, with 95% bands")]
    for row, (result, group) in enumerate(groups.items()):
        x = np.repeat(plot.x(group.days), 2)[1:]
        share, low, high = (np.repeat(plot.y(each), 2)[:-1] for each in (group.share, group.low, group.high))
        y = _FULL_HEIGHT - 58 + 36 * row
        parts += [
            curve(np.append(x, x[::-1]), np.append(low, high[::-1]), f"band {result}"),
            curve(x, share, f"estimate {result}"),
            curve(np.array([0, 26]), np.full(2, y - 4.0), f"estimate {result}"),
            label(f"{result.capitalize()}: patients at risk", 32, y, "name"),
        ]
        places = zip(group.at_risk, plot.x(np.array(ticks)), strict=True)
        parts += [label(number(count), at, y + 16, "middle") for count, at in places]
    return figure("Kaplan-Meier curves by test result", parts, viewBox=f"0 0 {_WIDTH} {_FULL_HEIGHT}")


def _percent(share: float) -> str:
    return f"{number(100 * share)}%"

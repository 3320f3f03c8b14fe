"""The stages, in their order."""

from dataclasses import replace

import numpy as np

from ecg_metrics.delineation import Aspect, Beat, Delineation, MedianBeat
from ecg_metrics.flags import FLAGS
from ecg_metrics.recording import FRANK_LEADS, LIMB_LEADS, STANDARD_LEADS, FloatArray, Recording
from ecg_metrics.signal.arrays import IntArray, median
from ecg_metrics.signal.averaging import average_beats
from ecg_metrics.signal.beats import detect_beats
from ecg_metrics.signal.conduction import flag_conduction
from ecg_metrics.signal.faults import Faults
from ecg_metrics.signal.filters import RATE_HZ, filter_leads
from ecg_metrics.signal.noise import judge_noise
from ecg_metrics.signal.pacing import is_paced, remove_pulses
from ecg_metrics.signal.rhythm import Rhythm, flag_rhythm, measure_rhythm
from ecg_metrics.signal.screening import Leads, screen_leads
from ecg_metrics.signal.selection import (
    FEWEST_BEATS,
    OTHER_SHAPE,
    damaged_beats,
    intervals_between,
    reasons_to_leave_out,
)
from ecg_metrics.signal.shapes import sort_shapes
from ecg_metrics.signal.waves import FEWEST_LEADS, mark_waves
from ecg_metrics.signal.wiring import check_electrodes, check_limb_sums

_SHORTEST_S = 3.0
_SLOWEST_RATE_HZ = 99.5
_FINE_DETAIL_RATE_HZ = 239.5
_MAINS_MV = 0.02
_ECTOPIC_LIKENESS = 0.6  # a punctual beat that is more like the others is only disturbed
_WAVES = (Aspect.P_WAVE, Aspect.QRS, Aspect.T_WAVE)


def delineate(recording: Recording) -> Delineation:
    """Find the beats, the median beat, its boundaries and the faults of one window. A poor signal gives reasons."""
    faults = Faults()
    rate_hz, duration_s = recording.sampling_rate_hz, recording.duration_s
    if duration_s < _SHORTEST_S:
        faults.flag("too_short", f"the recording lasts {duration_s:.3g} s; at least {_SHORTEST_S:g} s are needed")
        return _result(recording, faults)
    if rate_hz < _SLOWEST_RATE_HZ:
        return _refuse(recording, faults, f"the sampling rate is {rate_hz:.3g} Hz; at least 100 Hz are needed")
    if rate_hz < _FINE_DETAIL_RATE_HZ:
        faults.spoil("microvolt measures need a sampling rate of 240 Hz or more", Aspect.FINE_DETAIL)

    leads = screen_leads(recording, faults)
    if leads is None:
        return _refuse(recording, faults, _no_usable_lead(faults))
    pulses_s = remove_pulses(leads.samples_mv, rate_hz)
    filtered = filter_leads(leads.samples_mv, rate_hz)
    if filtered.mains_mv > _MAINS_MV:
        faults.flag("mains")

    detections = detect_beats(filtered.qrs_band)
    shapes = sort_shapes(filtered.samples_mv, detections) if len(detections.positions) >= FEWEST_BEATS else None
    if shapes is None and detections.positions.size and duration_s < 6:
        faults.flag("too_short", f"the recording holds fewer than {FEWEST_BEATS} beats")
        return _result(recording, faults)
    if shapes is None or shapes.dominant.sum() < max(FEWEST_BEATS, 0.25 * len(shapes.dominant)):
        return _refuse_without_beats(recording, leads, faults)
    times_s = shapes.positions / RATE_HZ
    intervals_ms = intervals_between(leads, times_s, rate_hz)
    if np.isfinite(intervals_ms).sum() < max(FEWEST_BEATS - 1, 0.6 * (len(intervals_ms) - 2)):
        return _refuse_without_beats(recording, leads, faults)
    rhythm = measure_rhythm(intervals_ms, shapes.dominant)
    if is_paced(pulses_s, times_s):
        faults.flag("paced", "the rhythm is paced")

    damaged = damaged_beats(leads, times_s, rate_hz, faults)
    reasons = reasons_to_leave_out(times_s, duration_s, rhythm, damaged)
    chosen = np.flatnonzero([reason is None for reason in reasons])
    misshapen = np.array([reason == OTHER_SHAPE for reason in reasons])
    if (misshapen & (rhythm.premature | (shapes.likeness < _ECTOPIC_LIKENESS))).any():
        faults.flag("ectopy")
    beats = tuple(map(Beat, times_s.tolist(), reasons))

    median_beat, sinus, movement_mv = None, None, None
    if len(chosen) < FEWEST_BEATS:
        faults.spoil(f"fewer than {FEWEST_BEATS} whole, undisturbed beats have the same shape", *_WAVES)
    else:
        names = list(leads.names)
        anchors = shapes.positions[shapes.dominant & ~damaged]
        cycle_ms = _cycle_ms(rhythm, chosen)
        average = average_beats(filtered.samples_mv, anchors, shapes.positions[chosen], cycle_ms[1])
        judge_noise(names, average, faults)
        usable = [row for row, name in enumerate(names) if name not in faults.unusable_leads]
        if not usable:
            return _refuse(recording, faults, _no_usable_lead(faults))
        movement_mv = float(median(average.wander_mv[usable])) / leads.scale
        if _enough_leads([names[row] for row in usable], faults):
            check_limb_sums(recording, leads, times_s[chosen], faults)
            median_beat, sinus = mark_waves(names, average, rhythm, cycle_ms, rate_hz, faults)
    if median_beat is not None:
        median_beat = _read_beat(median_beat, leads.scale, faults)
    flag_rhythm(rhythm, faults)
    if sinus is not None and Aspect.LEAD_GEOMETRY in faults.spoiled and Aspect.P_WAVE not in faults.spoiled:
        sinus = None
    return replace(
        _result(recording, faults, median_beat),
        beats=beats,
        mean_rr_ms=rhythm.mean_ms,
        sinus_rhythm=sinus,
        baseline_movement_mv=movement_mv,
    )


def _cycle_ms(rhythm: Rhythm, chosen: IntArray) -> tuple[float, float]:
    """The typical time from the beat before to a chosen beat, and from a chosen beat to the next."""
    intervals_ms: FloatArray = np.concatenate(([np.nan], rhythm.intervals_ms, [np.nan]))
    before, after = median(np.nan_to_num(intervals_ms[[chosen, chosen + 1],], nan=rhythm.mean_ms)).tolist()
    return before, after


def _enough_leads(usable: list[str], faults: Faults) -> bool:
    known = [name for name in usable if name in STANDARD_LEADS + FRANK_LEADS]
    if len(known) >= FEWEST_LEADS:
        return True
    reason = f"waves are measured on {FEWEST_LEADS} or more independent standard leads, and {len(known)} can be used"
    if sum(name in LIMB_LEADS for name in known) == 2:
        reason += " (the limb leads count as two)"
    faults.spoil("; ".join([reason, *list(faults.unusable_leads.values())[:1]]), *_WAVES)
    return False


def _read_beat(beat: MedianBeat, scale: float, faults: Faults) -> MedianBeat:
    """Raise the flags that need the boundaries, and restore the recorded size."""
    by_lead = dict(zip(beat.leads, beat.samples_mv, strict=True))
    check_electrodes(by_lead, beat.boundaries, faults)
    flag_conduction(by_lead, beat.boundaries.qrs_onset_ms, beat.boundaries.qrs_end_ms, faults)
    return beat if scale == 1 else replace(beat, samples_mv=beat.samples_mv / scale, noise_mv=beat.noise_mv / scale)


def _no_usable_lead(faults: Faults) -> str:
    return "; ".join(["no lead carries a usable signal", *list(faults.unusable_leads.values())[:1]])


def _refuse_without_beats(recording: Recording, leads: Leads, faults: Faults) -> Delineation:
    if len(leads.damage) == len(leads.names):
        for name, damage in leads.damage.items():
            faults.drop(name, damage.flag, damage.problem)
        return _refuse(recording, faults, _no_usable_lead(faults))
    faults.flag("noisy")
    return _refuse(recording, faults, "no heartbeats stand out from the noise")


def _refuse(recording: Recording, faults: Faults, reason: str) -> Delineation:
    faults.spoiled = dict.fromkeys(Aspect, reason)
    return _result(recording, faults)


def _result(recording: Recording, faults: Faults, median_beat: MedianBeat | None = None) -> Delineation:
    if median_beat is None:
        faults.spoil(faults.spoiled[Aspect.QRS], Aspect.LEAD_GEOMETRY, Aspect.FINE_DETAIL)
    present = median_beat.leads if median_beat else ()
    return Delineation(
        beats=(),
        mean_rr_ms=None,
        median_beat=median_beat,
        flags=tuple(flag for flag in FLAGS if flag in faults.flags),
        spoiled=faults.spoiled,
        unusable_leads={lead: reason for lead, reason in faults.unusable_leads.items() if lead not in present},
        sinus_rhythm=None,
        baseline_movement_mv=None,
        sampling_rate_hz=recording.sampling_rate_hz,
    )

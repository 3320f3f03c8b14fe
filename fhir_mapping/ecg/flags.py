"""What decoding had to resolve or leave out, and which of an ECG's values are not our own."""

from collections.abc import Mapping
from types import MappingProxyType

DECODE_FLAGS: Mapping[str, str] = MappingProxyType(
    {
        "period_resolved": "The stated period was not the time between samples, which the resource gave another way.",
        "period_from_settings": "The stated period was not in milliseconds; the site's settings say what it is.",
        "duration_mismatch": "The samples do not last as long as effectivePeriod says. The stated period was used.",
        "resampled": "The samples were unevenly spaced, or the leads had different rates, and were put on one grid.",
        "unit_resolved": "The origin had no unit; it was taken from the lead's code or from the other leads.",
        "unit_from_settings": "The unit was missing or absurd; the site's default was used.",
        "unit_unknown": "The unit is missing, disputed or no voltage, so what depends on size is withheld.",
        "unit_implausible": "In the stated unit no heart gives this signal, so what depends on size is withheld.",
        "lead_resolved": "Lead codes contradicted their displays, and only one of the two fitted the samples.",
        "lead_from_settings": "The site's settings named the leads.",
        "lead_conflict": "A lead's code contradicts its display, so it was not used as either lead.",
        "lead_unidentified": "A channel is not named as a standard or Frank lead, so it was not used as one.",
        "lead_repeated": "A lead was given more than once with different samples, so it was not used as that lead.",
        "leads_identical": "Different leads hold the same samples, so none of them was used as the lead it names.",
        "leads_not_simultaneous": "The leads look like a page's columns; only a rhythm strip can place them all.",
        "lead_out_of_range": "A lead's peaks are beyond the recorder's range, so it was not used as that lead.",
        "lead_missing": "A lead's samples, or a member Observation, were absent or withdrawn.",
        "unequal_leads": "The leads do not cover the same time; what each lacks was treated as a gap.",
        "sample_gaps": "Some samples are missing (E, L, U or a break in time) and were treated as gaps.",
        "cart_values": "There is no waveform: the numbers are the cart's own, and QTc is worked out from them.",
        "lone_qt": "A QT or QTc came with neither a QRS duration nor a report, so it may not be from a 12-lead ECG.",
        "measured_by_hand": "A clinician measured QT by hand. It stands in place of the automatic value.",
        "af_confirmed": "A clinician read this ECG as atrial fibrillation or flutter.",
        "af_rejected": "A clinician read this ECG as neither atrial fibrillation nor flutter.",
        "urgent_confirmed": "A clinician read this ECG, and confirmed the urgent rhythm.",
        "urgent_rejected": "A clinician read this ECG, and found no urgent rhythm.",
    }
)

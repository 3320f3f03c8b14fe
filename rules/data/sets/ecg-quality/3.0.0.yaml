# Reads `ecg_problem`, so it is evaluated after the other rule sets. The problem is "none" unless an active one has the
# patient in a disease-specific population and could use none of the ECGs.
id: ecg-quality
version: 3.0.0
status: active
title: ECG quality
topic: EcgQuality
priority: 10
gives_way_to: [UrgentRhythm]
definitions: 3.0.0

sources:
  service:
    label: ecg-cds signal checks
    citation: This service's own checks of the recording.

ours:
  - All of it. A patient without any ECG gets no card, nor does one whose ECG is merely outside a study, such as a paced one.
  - An ECG that is merely too old is reported only where a new one could give a warning; see `report_too_old` in each rule set.

population:
  description: patients for whom a disease-specific rule set could use no ECG
  requires: ecg_problem is not none
  unless:
    - when:
        all:
          - flag.printed_page
          - ecg_problem is incomplete
          - not: {any: [flag.noisy, flag.flat_lead, flag.clipped, flag.lead_reversal, flag.implausible_amplitude]}
      reason: A printed page does not give every marker, and nor would a repeat.
    - when: {all: [ecg_problem is not too_old, any: [ventricular_rhythm, flag.pause, flag.av_block]]}
      reason: It is the rhythm, and not the recording, that keeps the markers from being measured.
    - when:
        all:
          - ecg_problem is substandard
          - fast_or_flutter
          - not: {any: [hypertrophic_cardiomyopathy, dialysis, all: [ischaemic_heart_disease, defibrillator]]}
      reason: The rhythm distorts the QRS-T angle, which could give this patient no warning.

all_cards:
  indicator: info
  findings:
    - text: "**{ecg_problem_text:sentence}**"
    - text: "Not assessed: {unassessed}."
  notes:
    - {when: ecg_ordered, text: An ECG is already ordered.}
  suggestions:
    - {label: Order a 12-lead ECG, order: twelve_lead_ecg, unless: ecg_ordered}

rows:
  - id: too-old
    when: ecg_problem is too_old
    card:
      summary: The newest ECG is too old for this patient's risk markers
      action: repeat it if they would change care

  - id: future-dated
    when: ecg_problem is future_dated
    card:
      summary: The newest ECG is dated in the future
      action: correct its date and check the recorder's clock
      suggestions: []

  - id: unknown-unit
    when: {any: [flag.unit_unknown, flag.unit_implausible]}
    card:
      summary: The newest ECG arrived without a usable voltage unit
      action: have the ECG interface checked
      consider: telling whoever runs the interface; a repeat would arrive the same way.
      notes: []
      suggestions: []

  - id: unnamed-leads
    when:
      any:
        - flag.lead_conflict
        - flag.lead_repeated
        - flag.leads_identical
        - all: [flag.leads_not_simultaneous, not flag.printed_page]
        - flag.inconsistent_leads
        - all: [flag.lead_unidentified, qrs_sum is not known]
    card:
      summary: The newest ECG's leads are mislabelled or do not fit together
      action: have the ECG interface checked
      notes: []
      suggestions: []

  - id: lead-reversal
    when: flag.lead_reversal
    card:
      summary: The newest ECG seems to have swapped electrodes
      action: check where they sit and repeat it

  - id: wrong-amplitude
    when: flag.implausible_amplitude
    card:
      summary: The newest ECG's amplitude is implausible
      action: have the gain and the ECG interface checked
      suggestions: []

  - id: too-short
    when: flag.too_short
    card:
      summary: The newest ECG is too short to measure
      action: record all 12 leads for 10 seconds

  - id: slow-sampling
    when: {all: [ecg_problem is substandard, flag.pacing_possible]}
    card:
      summary: The newest ECG is sampled too slowly to rule out pacing
      action: have the ECG interface checked
      notes: []
      suggestions: []

  - id: fast-rhythm
    when: {all: [ecg_problem is substandard, fast_or_flutter, not poor_recording]}
    card:
      summary: The newest ECG's rhythm distorts this patient's risk markers
      action: repeat it once that has settled
      suggestions: []

  - id: poor-recording
    when: {any: [flag.noisy, flag.flat_lead, flag.clipped, flag.lead_out_of_range]}
    card:
      summary: &poor The newest ECG is too poor for this patient's risk markers
      action: &contact repeat at rest, with good contact

  - id: unreadable # the samples were never measured, so the fault is not at the bedside
    when: ecg_problem is unmeasurable
    card:
      summary: The newest ECG could not be read automatically
      action: read it by eye, and report it if this recurs
      notes: []
      suggestions: []

  - id: missing-leads
    when: qrs_sum is not known # which takes all 12
    card:
      summary: The newest ECG lacks leads for this patient's risk markers
      action: record a 12-lead ECG

  - id: moving-baseline
    when: {any: [flag.baseline_wander, all: [ecg_problem is substandard, not poor_recording]]}
    card:
      summary: *poor
      action: *contact

  - id: unclear-waves # a flat T wave or many ectopic beats, say, which a repeat may not mend
    when: always
    card:
      summary: A risk marker could not be measured on the newest ECG
      action: read it by eye
      notes: []
      suggestions: []

otherwise: The ECG can be used.

# Reads `ecg_problem`, so it is evaluated after the other rule sets. The problem is "none" unless an active one has the
# patient in a disease-specific population and could use none of the ECGs.
id: ecg-quality
version: 1.0.0
status: active
title: ECG quality
topic: EcgQuality
priority: 10
definitions: 1.0.0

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

all_cards:
  indicator: info
  findings:
    - text: "**Why:** {ecg_problem_text}."
    - text: "Not assessed: {unassessed}."
  notes:
    - {when: ecg_ordered, text: An ECG is already ordered.}
  suggestions:
    - {label: Order a 12-lead ECG, order: twelve_lead_ecg, unless: ecg_ordered}

rows:
  - id: too-old
    when: ecg_problem is too_old
    card:
      summary: The newest ECG is too old for this patient's ECG risk markers
      consider: recording a new 12-lead ECG, if the markers would change care.

  - id: future-dated
    when: ecg_problem is future_dated
    card:
      summary: The newest ECG is dated in the future, so its risk markers were not assessed
      consider: correcting the ECG's date and checking the recorder's clock.
      suggestions: []

  - id: lead-reversal
    when: flag.lead_reversal
    card:
      summary: The newest ECG seems to have swapped electrodes, so some risk markers were not assessed
      consider: checking where the electrodes sit and repeating the 12-lead ECG.

  - id: wrong-amplitude
    when: flag.implausible_amplitude
    card:
      summary: The newest ECG's amplitude is implausible, so some risk markers were not assessed
      consider: having the unit and gain of the ECG interface checked, or repeating the ECG.

  - id: sound-recording # a flat T wave, say: no fault of the recording
    when:
      all:
        - ecg_problem is incomplete
        - qrs_sum is known # which takes all 12 leads
        - not: {any: [flag.noisy, flag.flat_lead, flag.clipped, flag.baseline_wander]}
    card:
      summary: A risk marker for this patient could not be measured on the newest ECG
      consider: reading the ECG by eye. The recording itself is sound, so a repeat may not help.
      notes: []
      suggestions: []

  - id: poor-recording
    when: always
    card:
      summary: The newest ECG could not be used for this patient's ECG risk markers
      consider: repeating the ECG with all 12 leads for 10 seconds, at rest and with good electrode contact.

otherwise: The ECG can be used.

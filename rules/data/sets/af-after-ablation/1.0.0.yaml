id: af-after-ablation
version: 1.0.0
status: active
title: AF after ablation
topic: AfAfterAblation
priority: 40
definitions: 1.0.0

sources:
  cortez:
    label: Cortez thesis, reference 60
    citation: >-
      A study of 126 patients, known to us only as reference 60 of D. Cortez's doctoral thesis on derived
      vectorcardiography, Lund University.

ours:
  - The indicator.
  - Any AF that is not recorded as paroxysmal counts; the study's was persistent.
  - A sinus ECG from the day of the ablation counts as taken after it.
  - An ECG that is merely too old raises no ECG quality card, since a new one could give only an info card.

population:
  description: adults after ablation of AF
  requires: {all: [af_ablation, adult]}
  disease_specific: always
  unless:
    - when: paroxysmal_atrial_fibrillation
      reason: The AF is recorded as paroxysmal; the study's was persistent.
      if_unknown: The record was incomplete; disregard this card if the AF was paroxysmal.
    - when: {all: [af_ablation, not af_ablation_before_ecg]}
      reason: The ECG is from before the ablation.
      if_unknown: The ablation or the ECG has no exact date, so the ECG may predate the ablation.

ecg:
  report_too_old: never
  unless:
    - {when: not sinus_rhythm, reason: The ECG is not in sinus rhythm.}

markers:
  low_pvm: {label: P vector magnitude, test: p_vector_magnitude < 0.13 mV}

percent_of_normal_ecgs:
  low_pvm: 77

rows:
  - id: low-pvm
    when: low_pvm
    card:
      indicator: info
      summary: "Small P wave after AF ablation (vector magnitude {p_vector_magnitude}): linked to recurrence"
      markers: [low_pvm]
      consider: this when planning rhythm follow-up.
      evidence: >-
        One study of 126 patients with persistent AF, known only second-hand. Above the cut-off, 93 % stayed free of
        AF. As this service measures, **{low_pvm:percent_of_normal_ecgs} of normal ECGs fall below it too**.

otherwise: The P vector magnitude is not below the cut-off.

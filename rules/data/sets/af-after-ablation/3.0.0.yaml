id: af-after-ablation
version: 3.0.0
status: shadow
title: AF after ablation
topic: AfAfterAblation
priority: 40
definitions: 3.0.0

sources:
  study:
    label: PubMed 30896059
    citation: A study of 126 patients after ablation of persistent AF, PMID 30896059, known to us by its abstract.
    url: https://pubmed.ncbi.nlm.nih.gov/30896059/

ours:
  - Deciding by the median of the newest usable ECG and the two before it within 30 days.
  - The indicator, and the status. Most normal ECGs, and about two thirds of the study's patients, are under the cut-off.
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
      if_unknown: Record incomplete; disregard if the AF was paroxysmal.
    - when: {all: [af_ablation, not af_ablation_before_ecg]}
      reason: The ECG is from before the ablation.
      if_unknown: The ECG may predate the ablation.

ecg:
  median: {of: 3, within_days: 30, since: [af_ablation], outlasts: not sinus_rhythm}
  report_too_old: never
  unless:
    - {when: not sinus_rhythm, reason: The ECG is not in sinus rhythm.}
  needs:
    - {test: not flag.noisy, otherwise: the recording is noisy, only_to_fire: true}
    - {test: not poor_recording, otherwise: under half of its beats could be used, only_to_fire: true}

markers:
  low_pvm:
    label: P vector magnitude
    test: p_vector_magnitude < 0.13 mV
    published:
      study: 126 patients after ablation of persistent AF; recurrence
      npv: 93 %

percent_of_normal_ecgs:
  low_pvm: 69

rows:
  - id: low-pvm
    when: low_pvm
    card:
      indicator: info
      summary: Low P wave after AF ablation, linked to recurrence
      action: review rhythm follow-up
      markers: [low_pvm]
      findings:
        - text: Also seen in {low_pvm:percent_of_normal_ecgs} of normal ECGs.
      evidence: >-
        One study of 126 patients with persistent AF: P vector magnitude 0.09 mV with recurrence, 0.13 mV without. Above
        the cut-off, 93 % stayed free of AF, but about two thirds of its patients were under it.

otherwise: The P vector magnitude is not below the cut-off.

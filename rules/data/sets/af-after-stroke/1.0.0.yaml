id: af-after-stroke
version: 1.0.0
status: active
title: AF after stroke
topic: AfAfterStroke
priority: 60
definitions: 1.0.0

sources:
  cortez:
    label: Cortez thesis, paper I
    citation: D. Cortez, doctoral thesis on derived vectorcardiography, Lund University; paper I.

ours:
  - The indicators, the suggested order, and the card for an irregular ECG without P waves.
  - Stroke of unstated type counts. The study used admission ECGs after a first ischaemic stroke.
  - An ablation for AF or flutter counts as that rhythm on record.
  - An unknown stroke date, age or AF history does not silence the rule; the card names it.
reference_only:
  - Sex was no predictor.
  - The study measured P with the Glasgow program, and Pd/Pvm depends on how P is measured.

population:
  description: adults after ischaemic stroke, or stroke of unstated type
  requires: stroke
  disease_specific: always
  unless:
    - when: not adult
      reason: The patient is under 18.
      if_unknown: The rule is for adults; the age is unknown.
    - when: atrial_fibrillation_or_flutter
      reason: AF or flutter is already on record.
      if_unknown: The list of diagnoses was incomplete; disregard this card if AF or flutter is known.
    - when: {all: [stroke, not stroke_before_ecg]}
      reason: The ECG is from before the stroke.
      if_unknown: The stroke or the ECG has no exact date, so the ECG may predate the stroke.

facts:
  over_65: {title: age over 65, when: age > 65 years}
  any_covariate:
    title: "age over 65, hypertension or heart failure"
    when: {any: [over_65, hypertension, heart_failure]}
  irregular_without_p:
    title: irregular rhythm without P waves
    when: {all: [flag.irregular_rhythm, flag.no_p_wave]}

markers:
  high_pd_pvm: {label: Pd/Pvm, test: pd_pvm > 870 ms/mV}

percent_of_normal_ecgs:
  high_pd_pvm: 70

all_cards:
  markers: [high_pd_pvm]
  covariates: [over_65, hypertension, heart_failure]
  notes:
    - text: "Age: {age}. CHA2DS2-VASc: {cha2ds2_vasc}."
    - when: ischaemic_stroke is not established
      text: The stroke's type is not stated; this applies only if it was ischaemic.
    - when: intracranial_haemorrhage
      text: "**An intracranial haemorrhage is on record.**"
  evidence: >-
    One retrospective cohort: 227 patients, 39 with AF in 10 years. Pd/Pvm (P duration ÷ P vector magnitude) above the
    cut-off: adjusted HR 2.02 (1.18–3.46), sensitivity 51 %, specificity 79 %. As this service measures,
    **{high_pd_pvm:percent_of_normal_ecgs} of normal ECGs exceed it too**. Hypertension: adjusted HR 3.21 (1.35–7.67);
    heart failure 2.72 (1.08–6.83); age over 65, unadjusted, 2.88 (1.20–6.89).

rows:
  - id: read-for-af
    when: irregular_without_p
    card:
      indicator: warning
      summary: "Irregular rhythm without P waves after stroke: have this ECG read for AF"
      markers: []
      covariates: []
      consider: having a clinician read this ECG. No AF or flutter was found on record.
      evidence: An automatic reading of one ECG, not a diagnosis; artefact or frequent ectopy can look the same.

  - id: not-sinus
    when: not sinus_rhythm
    outcome: not-applicable
    reason: The ECG is not in sinus rhythm.

  - id: marker-and-covariate
    when: {all: [high_pd_pvm, any_covariate]}
    card:
      indicator: warning
      summary: "Raised risk of AF after stroke: Pd/Pvm {pd_pvm} with clinical risk factors; consider rhythm monitoring"
      notes:
        - text: "Age: {age}. CHA2DS2-VASc: {cha2ds2_vasc}."
        - when: ischaemic_stroke is not established
          text: The stroke's type is not stated; this applies only if it was ischaemic.
        - when: intracranial_haemorrhage
          text: "**An intracranial haemorrhage is on record.**"
        - when: rhythm_monitoring_ordered
          text: Rhythm monitoring is already ordered.
      consider: ambulatory rhythm monitoring to look for AF.
      suggestions:
        - {label: Order ambulatory rhythm monitoring, order: rhythm_monitoring, unless: rhythm_monitoring_ordered}

  - id: marker-alone
    when: high_pd_pvm
    card:
      indicator: info
      summary: "Pd/Pvm {pd_pvm} is linked to AF after stroke; no other risk factor is established"
      consider: this when choosing how long to monitor the rhythm.

  - id: no-predictor
    when: {all: [discharge, not any_covariate, not high_pd_pvm]}
    card:
      indicator: info
      summary: "None of four predictors of AF after stroke (Pd/Pvm {pd_pvm}); usual monitoring still applies"
      consider: the usual rhythm monitoring after stroke. This is no reason to do less.
      evidence: >-
        In one retrospective cohort of 227 patients, 93.2 % of those without any of the four stayed free of AF.
        AF was not screened for, and half the cohort died.

otherwise: Pd/Pvm is not above the cut-off.

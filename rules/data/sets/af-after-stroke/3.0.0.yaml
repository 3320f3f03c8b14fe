id: af-after-stroke
version: 3.0.0
status: active
title: AF after stroke
topic: AfAfterStroke
priority: 60
gives_way_to: [UndiagnosedAf]
definitions: 3.0.0

sources:
  cortez:
    label: Cortez et al., BMC Cardiovasc Disord 2017
    citation: Cortez et al., BMC Cardiovasc Disord 2017, doi:10.1186/s12872-017-0631-1.
    url: https://doi.org/10.1186/s12872-017-0631-1

ours:
  - Deciding by the median of the newest usable ECG and the two before it within 30 days.
  - The indicators and the suggested order. Only discharge warns, since monitoring is decided then.
  - >-
    The warning also needs 1100 ms/mV, which at most 21 % of normal ECGs exceed as this service measures. That is the
    study's rate of false positives.
  - Taking each P peak from the level at QRS onset. That the study's Glasgow program does so is an inference.
  - Stroke of unstated type counts. The study used admission ECGs after a first ischaemic stroke.
  - An ablation for AF or flutter counts as that rhythm on record.
  - An unknown stroke date, age or AF history does not silence the rule; the card names it.
reference_only:
  - Sex was no predictor.

population:
  description: adults after ischaemic stroke, or stroke of unstated type
  requires: stroke
  disease_specific: always
  unless:
    - when: not adult
      reason: The patient is under 18.
      if_unknown: Age unknown.
    - when: atrial_fibrillation_or_flutter
      reason: AF or flutter is already on record.
      if_unknown: Diagnoses incomplete; disregard if AF is known.
    - when: {all: [stroke, not stroke_before_ecg]}
      reason: The ECG is from before the stroke.
      if_unknown: The ECG may predate the stroke.

ecg:
  median: {of: 3, within_days: 30, since: [stroke], outlasts: not sinus_rhythm}
  needs:
    - {test: not flag.noisy, otherwise: the recording is noisy, only_to_fire: true}
    - {test: not poor_recording, otherwise: under half of its beats could be used, only_to_fire: true}

facts:
  over_65: {title: age over 65, when: age > 65 years}
  any_covariate:
    title: "age over 65, hypertension or heart failure"
    when: {any: [over_65, hypertension, heart_failure]}
  rare_in_normals: {title: Pd/Pvm that few normal ECGs reach, when: pd_pvm_pr > 1100 ms/mV}

markers:
  high_pd_pvm:
    label: Pd/Pvm
    test: pd_pvm_pr > 870 ms/mV
    published:
      study: 227 patients, 39 with AF in 10 years
      auc: 0.63
      sensitivity: 51 %
      specificity: 79 %
      adjusted_hazard_ratio: 2.02 (1.18–3.46)

percent_of_normal_ecgs:
  high_pd_pvm: 37
  rare_in_normals: 18

all_cards:
  indicator: info
  summary: Long, low P wave suggests a raised AF risk after stroke
  markers: [high_pd_pvm]
  findings:
    - text: Also seen in {high_pd_pvm:percent_of_normal_ecgs} of normal ECGs.
  covariates: [over_65, hypertension, heart_failure]
  notes:
    - {when: intracranial_haemorrhage, text: "**An intracranial haemorrhage is on record.**"}
    - {when: ischaemic_stroke is not established, text: Applies only if the stroke was ischaemic.}
    - text: "CHA2DS2-VASc: {cha2ds2_vasc}."
    - {when: rhythm_monitoring_ordered, text: Monitoring is already ordered.}
  evidence: >-
    Pd/Pvm is P duration ÷ P vector magnitude. One retrospective cohort: 227 patients, 39 with AF in 10 years. Above the
    cut-off: adjusted HR 2.02 (1.18–3.46), sensitivity 51 %, specificity 79 %, AUC 0.63. Hypertension: adjusted HR 3.21
    (1.35–7.67); heart failure 2.72 (1.08–6.83); age over 65, unadjusted, 2.88 (1.20–6.89). The marker is commoner at a
    slow pulse. P is measured from the level at QRS onset; that the study did so is inferred.

rows:
  - id: not-sinus
    when: not sinus_rhythm
    outcome: not-applicable
    reason: The ECG is not in sinus rhythm.

  - id: unmonitored-at-discharge
    when: {all: [discharge, high_pd_pvm, rare_in_normals, any_covariate, rhythm_monitoring_ordered is not established]}
    card:
      indicator: warning
      action: consider rhythm monitoring
      findings:
        - text: Over 1100 ms/mV, like {rare_in_normals:percent_of_normal_ecgs} of normal ECGs.
      suggestions:
        - {label: Order ambulatory rhythm monitoring, order: rhythm_monitoring}

  - id: marker-and-covariate
    when: {all: [high_pd_pvm, any_covariate]}
    card:
      action: review rhythm monitoring
      suggestions:
        - {label: Order ambulatory rhythm monitoring, order: rhythm_monitoring, unless: rhythm_monitoring_ordered}

  - id: marker-alone
    when: {all: [discharge, high_pd_pvm]}
    card:
      action: weigh longer monitoring

  - id: marker-alone-before-discharge
    when: high_pd_pvm
    outcome: not-applicable
    reason: Pd/Pvm is above the cut-off, but without another risk factor that gives a card only at discharge.

  - id: no-predictor
    when: {all: [discharge, not any_covariate, not high_pd_pvm]}
    card:
      summary: None of four predictors of AF after stroke
      action: usual rhythm monitoring still applies
      findings: []
      evidence: >-
        In one retrospective cohort of 227 patients, 93.2 % of those without any of the four stayed free of AF.
        AF was not screened for, and half the cohort died.

otherwise: Pd/Pvm is not above the cut-off.

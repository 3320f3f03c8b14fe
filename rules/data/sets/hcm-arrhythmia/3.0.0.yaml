id: hcm-arrhythmia
version: 3.0.0
status: active
title: Arrhythmia in HCM
topic: HcmArrhythmia
priority: 80
definitions: 3.0.0

sources:
  cortez:
    label: Cortez et al., Clin Cardiol 2016
    citation: Cortez et al., Clin Cardiol 2016;39:459, doi:10.1002/clc.22549.
    url: https://doi.org/10.1002/clc.22549

ours:
  - Deciding by the median of the newest usable ECG and the two before it within 30 days.
  - Leaving out ECGs with flutter or a rate of 130/min or more, on which the angle repeats far worse.
  - The indicator and the suggested referral.
reference_only:
  - Bazett QTc above 460 ms was not useful (OR 2.0, 0.7–5.6). The evidence shows the QTc, which never fires.

population:
  description: adults with hypertrophic cardiomyopathy
  requires: {all: [hypertrophic_cardiomyopathy, adult]}
  disease_specific: always

ecg: # conduction defects are allowed, as in the study
  median: {of: 3, within_days: 30, outlasts: {any: [paced, not sinus_rhythm]}}
  unless:
    - {when: paced, reason: The rhythm is paced.}
    - {when: not sinus_rhythm, reason: The ECG is not in sinus rhythm.}
  needs:
    - {test: not flag.pacing_possible, otherwise: its QRS is wide and it is sampled too slowly to rule out pacing}
    - {test: not fast_or_flutter, otherwise: flutter or a rate of 130/min or more distorts the QRS-T angle}
    - {test: not flag.noisy, otherwise: the recording is noisy, only_to_fire: true}
    - {test: not poor_recording, otherwise: under half of its beats could be used, only_to_fire: true}

markers:
  # The study's own method, from each lead's peaks; it is not the angle between the longest vectors.
  wide_angle:
    label: Spatial peaks QRS-T angle
    test: spatial_peak_angle_visual > 124.1 deg
    published:
      study: 100 patients, 20 with sustained ventricular arrhythmia
      ppv: 36.7 %
      npv: 96.1 %
  very_wide_angle: {label: Spatial peaks QRS-T angle, test: spatial_peak_angle_visual > 153.4 deg}

percent_of_normal_ecgs:
  wide_angle: 0

rows:
  - id: wide-angle
    when: wide_angle
    card:
      indicator: warning
      summary: Wide QRS-T angle in HCM, linked to ventricular arrhythmia
      action: review arrhythmic risk
      markers: [wide_angle]
      findings:
        - text: Also seen in {wide_angle:percent_of_normal_ecgs} of normal ECGs.
      covariates: [syncope]
      notes:
        - when: very_wide_angle
          text: An angle {very_wide_angle:cut_off} is also linked to NYHA class III or IV.
        - when: {all: [very_wide_angle, nyha_class_3_or_4]}
          text: That class is on record.
      evidence: >-
        One retrospective study: 100 patients, 20 with sustained ventricular arrhythmia, on ECGs from the three months
        before it. OR 14.2 (3.1–65.6) unadjusted, 1.41 (1.20–1.65) adjusted; positive predictive value 36.7 %,
        negative 96.1 %. Syncope was the other independent predictor. The link with NYHA class rests on five patients (OR
        13.9, 1.4–142.3). QTc did not predict arrhythmia; here it is {qtc_bazett} (Bazett).
      suggestions:
        - label: Refer to cardiology for review of arrhythmic risk
          order: cardiology_referral
          unless: cardiology_referral_ordered

otherwise: The spatial peaks QRS-T angle is not above the cut-off.

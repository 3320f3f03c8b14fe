id: hcm-arrhythmia
version: 1.0.0
status: active
title: Arrhythmia in HCM
topic: HcmArrhythmia
priority: 80
definitions: 1.0.0

sources:
  cortez:
    label: Cortez thesis, paper II
    citation: D. Cortez, doctoral thesis, Lund University; paper II, Clin Cardiol 2016;39:459, doi:10.1002/clc.22549.
    url: https://doi.org/10.1002/clc.22549

ours:
  - The indicator and the suggested referral.
reference_only:
  - Bazett QTc above 460 ms was not useful (OR 2.0, 0.7–5.6). The card shows the QTc and never fires on it.

population:
  description: adults with hypertrophic cardiomyopathy
  requires: {all: [hypertrophic_cardiomyopathy, adult]}
  disease_specific: always

ecg: # conduction defects are allowed, as in the study
  unless:
    - {when: paced, reason: The rhythm is paced.}
    - {when: not sinus_rhythm, reason: The ECG is not in sinus rhythm.}

markers:
  # The study's own method, from each lead's peaks; it is not the angle between the longest vectors.
  wide_angle: {label: Spatial peaks QRS-T angle, test: spatial_peak_angle_visual > 124.1 deg}
  very_wide_angle: {label: Spatial peaks QRS-T angle, test: spatial_peak_angle_visual > 153.4 deg}

rows:
  - id: wide-angle
    when: wide_angle
    card:
      indicator: warning
      summary: "Wide spatial QRS-T angle ({spatial_peak_angle_visual}) in HCM: linked to sustained ventricular arrhythmia"
      markers: [wide_angle]
      notes:
        - when: syncope
          text: "**Syncope is on record**, the study's other independent predictor."
        - when: syncope is not known
          text: Syncope, the study's other independent predictor, is unknown.
        - when: very_wide_angle
          text: >-
            An angle {very_wide_angle:cut_off} was also linked to NYHA class III or IV (OR 13.9, 1.4–142.3; only five
            patients).
        - when: {all: [very_wide_angle, nyha_class_3_or_4]}
          text: NYHA class III or IV is on record.
        - when: qtc_bazett is known
          text: QTc (Bazett) {qtc_bazett}; it did not predict arrhythmia in the study.
      consider: reviewing this patient's arrhythmic risk.
      evidence: >-
        One retrospective study: 100 patients, 20 with sustained ventricular arrhythmia, on ECGs from the three months
        before it. OR 14.2 (3.1–65.6) unadjusted, 1.41 (1.20–1.65) adjusted; positive predictive value 36.7 %,
        negative 96.1 %.
      suggestions:
        - label: Refer to cardiology for review of arrhythmic risk
          order: cardiology_referral
          unless: cardiology_referral_ordered

otherwise: The spatial peaks QRS-T angle is not above the cut-off.

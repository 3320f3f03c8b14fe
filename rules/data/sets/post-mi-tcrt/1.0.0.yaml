id: post-mi-tcrt
version: 1.0.0
status: active
title: TCRT after infarction
topic: PostMiTcrt
priority: 35
definitions: 1.0.0

sources:
  hnatkova:
    label: Hnatkova, Europace
    citation: Hnatkova et al., a comparison of three QRS-T angle methods, Europace (PMC6075511).
    url: https://www.ncbi.nlm.nih.gov/pmc/articles/PMC6075511/

ours:
  - The cut-off, since none is published. It is the healthy men's mean plus two SD.
  - The indicator, and leaving out ECGs from before the infarction.
  - An ECG that is merely too old raises no ECG quality card, since a new one could give only an info card.
reference_only:
  - The paper also studied 605 defibrillator recipients. TCRT predicted best of its three methods.

population:
  description: adults after myocardial infarction
  requires: {all: [myocardial_infarction, adult]}
  disease_specific: always
  unless:
    - when: {all: [myocardial_infarction, not infarction_before_ecg]}
      reason: The ECG is from before the infarction.
      if_unknown: The infarction or the ECG has no exact date, so the ECG may predate the infarction.

ecg:
  report_too_old: never
  unless:
    - {when: paced, reason: The rhythm is paced.}

markers:
  wide_tcrt: {label: TCRT angle, test: tcrt_angle > 105 deg}

rows:
  - id: wide-tcrt
    when: wide_tcrt
    card:
      indicator: info
      summary: "Wide QRS-T angle (TCRT {tcrt_angle}) after infarction: linked to sudden death; the limit is derived"
      markers: [wide_tcrt]
      notes:
        - when: qrs_duration >= 120 ms
          text: QRS {qrs_duration}. With a wide QRS the angle predicted poorly (AUC 0.57).
        - {when: ejection_fraction is known, text: "Latest ejection fraction: {ejection_fraction}."}
      consider: this in the next review of arrhythmic risk.
      evidence: >-
        936 survivors, on ECGs from the first two weeks: 116 ± 44° in the 14 who died suddenly, against 73 ± 45° (AUC
        0.78). **No cut-off is published**; this one is derived from healthy men (mean plus two SD), and about a quarter
        of survivors would exceed it.

otherwise: The TCRT angle is not above the derived limit.

id: post-mi-tcrt
version: 3.0.0
status: active
title: TCRT after infarction
topic: PostMiTcrt
priority: 35
gives_way_to: [HcmArrhythmia, QrsTAngle]
definitions: 3.0.0

sources:
  hnatkova:
    label: Hnatkova et al., Europace (PMC6075511)
    citation: Hnatkova et al., a comparison of three QRS-T angle methods, Europace (PMC6075511).
    url: https://www.ncbi.nlm.nih.gov/pmc/articles/PMC6075511/

ours:
  - Deciding by the median of the newest usable ECG and the two before it within 30 days.
  - Leaving out ECGs with flutter or a rate of 130/min or more, on which the angle repeats far worse.
  - Suggesting an echocardiogram if none is from the last year. Oehler's review adds the angle to the ejection fraction.
  - The cut-off, since none is published. It lies between the survivors' mean of 73 degrees and the sudden deaths' 116.
  - TCRT on the Kors leads, since the study's infarction cohort had orthogonal leads.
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
      if_unknown: The ECG may predate the infarction.

ecg:
  median: {of: 3, within_days: 30, since: [myocardial_infarction], outlasts: {any: [paced, flag.wide_qrs]}}
  report_too_old: never
  unless:
    - {when: paced, reason: The rhythm is paced.}
    - {when: qrs_duration >= 120 ms, reason: With a wide QRS the angle predicted poorly (AUC 0.57).}
  needs:
    - {test: not fast_or_flutter, otherwise: flutter or a rate of 130/min or more distorts the QRS-T angle}
    - {test: not flag.noisy, otherwise: the recording is noisy, only_to_fire: true}
    - {test: not poor_recording, otherwise: under half of its beats could be used, only_to_fire: true}

markers:
  wide_tcrt:
    label: QRS-T angle (TCRT)
    test: tcrt_angle_kors > 105 deg
    published:
      study: 936 survivors of infarction, 14 with sudden death
      auc: 0.78

percent_of_normal_ecgs:
  wide_tcrt: 1

rows:
  - id: wide-tcrt
    when: wide_tcrt
    card:
      indicator: info
      summary: Wide QRS-T angle after infarction, a marker of arrhythmic risk
      action: check the ejection fraction
      markers: [wide_tcrt]
      findings:
        - text: Also seen in {wide_tcrt:percent_of_normal_ecgs} of normal ECGs.
      notes:
        - {when: newest_ejection_fraction is known, text: "Latest ejection fraction: {newest_ejection_fraction:as_recorded}."}
        - {when: newest_ejection_fraction is not known, text: No ejection fraction was found.}
        - {when: echocardiogram_ordered, text: An echocardiogram is already ordered.}
      suggestions:
        - {label: Order an echocardiogram, order: echocardiogram, unless: {any: [recent_echocardiogram, echocardiogram_ordered]}}
      evidence: >-
        936 survivors, on ECGs from the first two weeks: 116 ± 44° in the 14 who died suddenly, against 73 ± 45° (AUC
        0.78). **No cut-off is published**; this one is the service's own, between those two means, and about a quarter
        of survivors would exceed it.

otherwise: The TCRT angle is not above the cut-off.

id: qrs-t-angle
version: 3.0.0
status: active
title: QRS-T angle
topic: QrsTAngle
priority: 30
gives_way_to: [HcmArrhythmia, PostMiTcrt]
definitions: 3.0.0

sources:
  oehler:
    label: "Oehler et al., QRS-T angle: a review, 2014"
    citation: "Oehler, Feldman, Henrikson, Tereshchenko, QRS-T angle: a review, 2014, doi:10.1111/anec.12206."
    url: https://doi.org/10.1111/anec.12206

ours:
  - Deciding by the median of the newest usable ECG and the two before it within 30 days.
  - Leaving out ECGs with flutter or a rate of 130/min or more, on which the angle repeats far worse.
  - Suggesting an echocardiogram if none is from the last year. Oehler's review adds the angle to the ejection fraction.
  - The indicators, the order of the rows, and the mapping of each study's population to diagnoses.
  - The general-population rows do not apply to a QRS of 120 ms or more, where a wide angle is expected.
  - >-
    "Spatial" is the mean angle by the Kors matrix, since the review does not give each study's method. Inverse Dower
    gives wider angles (typically 66–81 degrees against 44–65), so this errs toward silence.
  - They give a card only at discharge, since there is nothing to do about them on opening a chart.
  - Hypertension alone does not count as cardiovascular disease.
  - An ECG that is merely too old raises the ECG quality card only in the two populations that can get a warning.
reference_only:
  - >-
    Spatial cut-offs, in degrees: 100 (Yamazaki), 96 in postmenopausal women (Rautaharju), 123 in men and 110 in women
    (ARIC), 135 at stress echo (Lipton), 101 before angioplasty (Rubulis).
  - "Frontal cut-offs for men and women, in degrees: 95 and 43 (Whang), 73 and 67 (ARIC)."

population:
  description: adults
  requires: adult
  disease_specific:
    any:
      - ischaemic_with_defibrillator
      - dialysis
      - heart_failure
      - non_ischaemic_dilated_cardiomyopathy
      - acute_coronary_syndrome
      - chest_pain

ecg:
  median:
    of: 3
    within_days: 30
    since: [myocardial_infarction, acute_coronary_syndrome, chest_pain]
    alike: [flag.wide_qrs]
    outlasts: paced
  also_reads: [cart_values]
  report_too_old: {any: [ischaemic_with_defibrillator, dialysis]}
  unless:
    - {when: paced, reason: The rhythm is paced.}
  needs:
    - {test: not flag.pacing_possible, otherwise: its QRS is wide and it is sampled too slowly to rule out pacing}
    - {test: not fast_or_flutter, otherwise: flutter or a rate of 130/min or more distorts the QRS-T angle}
    - {test: not flag.noisy, otherwise: the recording is noisy, only_to_fire: true}
    - {test: not poor_recording, otherwise: under half of its beats could be used, only_to_fire: true}

facts:
  ischaemic_with_defibrillator:
    title: ischaemic heart disease with a defibrillator
    when: {all: [ischaemic_heart_disease, defibrillator]}
  non_ischaemic_dilated_cardiomyopathy:
    title: non-ischaemic dilated cardiomyopathy
    when: {all: [dilated_cardiomyopathy, not ischaemic_heart_disease]}
  under_55_without_disease:
    title: under 55 without known cardiovascular disease
    when: {all: [age < 55 years, not cardiovascular_disease]}
  either_borleffs_angle:
    title: a wide spatial or frontal angle
    when: {any: [borleffs_spatial, borleffs_frontal]}

markers:
  borleffs_spatial:
    label: Spatial QRS-T angle
    test: spatial_mean_angle_kors > 100 deg
    published:
      study: Borleffs, 412 patients; appropriate device therapy
      hazard_ratio: 7.3
  borleffs_frontal:
    label: Frontal QRS-T angle
    test: frontal_qrst_angle > 90 deg
    published:
      study: Borleffs, 412 patients; death
      hazard_ratio: 2.3
  de_bie:
    label: Spatial QRS-T angle
    test: spatial_mean_angle_kors > 130 deg for men and 116 deg for women
    published:
      study: de Bie, 277 patients
      hazard_ratio: 2.99 for sudden death, 2.33 for death
  gotsman:
    label: Frontal QRS-T angle
    test: frontal_qrst_angle > 130 deg for men and 125 deg for women
    published:
      study: Gotsman, 5,038 patients; death
      hazard_ratio: 1.53 in men, 1.35 in women
  pavri:
    label: Frontal QRS-T angle
    test: frontal_qrst_angle > 90 deg
    published:
      study: Pavri, 455 patients; death, appropriate shock or cardiac arrest
      hazard_ratio: 1.64
  lown:
    label: Frontal QRS-T angle
    test: frontal_qrst_angle > 105 deg
    published:
      study: Lown, 1,843 patients; death
      hazard_ratio: 1.9
  de_torbal:
    label: Spatial QRS-T angle
    test: spatial_mean_angle_kors > 135 deg
    published:
      study: de Torbal, 2,641 patients; death
      hazard_ratio: 1.5
  whang:
    label: Spatial QRS-T angle
    test: spatial_mean_angle_kors > 135 deg for men and 120 deg for women
    published:
      study: Whang, 7,052 people; cardiovascular death
      hazard_ratio: about 2.1
  rotterdam:
    label: Spatial QRS-T angle
    test: spatial_mean_angle_kors > 135 deg
    published:
      study: Rotterdam Study, 6,134 people; cardiac death
      hazard_ratio: 3.7
  aro:
    label: Frontal QRS-T angle
    test: frontal_qrst_angle > 100 deg
    published:
      study: Aro, 10,957 people; sudden death
      hazard_ratio: 2.26

percent_of_normal_ecgs:
  either_borleffs_angle: 6
  de_bie: 0
  gotsman: 0
  pavri: 0
  lown: 0
  de_torbal: 0
  whang: 0
  rotterdam: 0
  aro: 0

all_cards:
  indicator: info
  action: check the ejection fraction
  notes:
    - {when: lbbb, text: "**Left bundle branch block** (QRS {qrs_duration}) widens the angle."}
    - {when: rbbb, text: "**Right bundle branch block** (QRS {qrs_duration}) widens the angle."}
    - when: {all: [flag.wide_qrs, lbbb is not established, rbbb is not established]}
      text: "**A wide QRS** ({qrs_duration}) widens the angle."
    - {when: newest_ejection_fraction is known, text: "Latest ejection fraction: {newest_ejection_fraction:as_recorded}."}
    - {when: newest_ejection_fraction is not known, text: No ejection fraction was found.}
    - {when: echocardiogram_ordered, text: An echocardiogram is already ordered.}
  suggestions:
    - {label: Order an echocardiogram, order: echocardiogram, unless: {any: [recent_echocardiogram, echocardiogram_ordered]}}

rows:
  - id: ischaemic-with-defibrillator
    when: ischaemic_with_defibrillator
    fires_if: either_borleffs_angle
    card:
      indicator: warning
      summary: Wide QRS-T angle in coronary disease with a defibrillator
      action: review arrhythmic risk
      markers: [borleffs_spatial, borleffs_frontal]
      findings:
        - text: Also seen in {either_borleffs_angle:percent_of_normal_ecgs} of normal ECGs.
      evidence: >-
        Borleffs, 412 such patients. Spatial angle: appropriate device therapy, HR 7.3. Frontal angle: death, HR 2.3.
        Known from a review; the method (mean angle, Kors) is assumed.

  - id: dialysis
    when: dialysis
    fires_if: de_bie
    card:
      indicator: warning
      summary: Wide QRS-T angle on dialysis, linked to sudden death
      markers: [de_bie]
      findings:
        - text: Also seen in {de_bie:percent_of_normal_ecgs} of normal ECGs.
      evidence: >-
        de Bie, 277 dialysis patients: sudden death, HR 2.99; death, HR 2.33. Known from a review; the method (mean
        angle, Kors) is assumed.

  - id: heart-failure
    when: heart_failure
    fires_if: gotsman
    card:
      summary: Wide QRS-T angle in heart failure, linked to higher mortality
      markers: [gotsman]
      findings:
        - text: Also seen in {gotsman:percent_of_normal_ecgs} of normal ECGs.
      evidence: "Gotsman, 5,038 patients with heart failure: death, HR 1.53 in men and 1.35 in women. Known from a review; the method is assumed."

  - id: dilated-cardiomyopathy
    when: non_ischaemic_dilated_cardiomyopathy
    fires_if: pavri
    card:
      summary: Wide QRS-T angle in dilated cardiomyopathy, an adverse sign
      markers: [pavri]
      findings:
        - text: Also seen in {pavri:percent_of_normal_ecgs} of normal ECGs.
      evidence: "Pavri, 455 such patients: death, appropriate shock or cardiac arrest, HR 1.64. Known from a review; the method is assumed."

  - id: acute-coronary-syndrome
    when: acute_coronary_syndrome
    fires_if: lown
    card:
      summary: Wide QRS-T angle in acute coronary syndrome
      action: compare with earlier ECGs
      markers: [lown]
      findings:
        - text: Also seen in {lown:percent_of_normal_ecgs} of normal ECGs.
      evidence: "Lown, 1,843 such patients: death, HR 1.9. Known from a review; the method is assumed."

  - id: chest-pain
    when: chest_pain
    fires_if: de_torbal
    card:
      summary: Wide QRS-T angle with chest pain
      action: compare with earlier ECGs
      markers: [de_torbal]
      findings:
        - text: Also seen in {de_torbal:percent_of_normal_ecgs} of normal ECGs.
      evidence: >-
        de Torbal, 2,641 patients with chest pain: death, HR 1.5. Known from a review; the method (mean angle, Kors) is
        assumed.

  - id: wide-qrs
    when: qrs_duration >= 120 ms
    outcome: not-applicable
    reason: A wide angle is expected with a wide QRS.

  - id: general-population-before-discharge
    when:
      all:
        - not discharge
        - any:
            - all: [under_55_without_disease, whang]
            - all: [age >= 55 years, rotterdam]
            - all: [not under_55_without_disease, not age >= 55 years, aro]
    outcome: not-applicable
    reason: The angle is above a cut-off for the general population, which gives a card only at discharge.

  - id: under-55-without-disease
    when: under_55_without_disease
    fires_if: whang
    card:
      summary: Wide QRS-T angle, a marker of cardiac risk
      markers: [whang]
      findings:
        - text: Also seen in {whang:percent_of_normal_ecgs} of normal ECGs.
      evidence: >-
        Whang, 7,052 people without known cardiovascular disease: cardiovascular death, HR about 2.1 in each sex. Known
        from a review; the method (mean angle, Kors) is assumed.

  - id: aged-55-or-more
    when: age >= 55 years
    fires_if: rotterdam
    card:
      summary: Wide QRS-T angle, a marker of cardiac risk
      markers: [rotterdam]
      findings:
        - text: Also seen in {rotterdam:percent_of_normal_ecgs} of normal ECGs.
      evidence: >-
        Rotterdam Study, 6,134 people aged 55 or more: cardiac death, HR 3.7. A general-population study, not specific
        to this patient's diagnoses. Known from a review; the method (mean angle, Kors) is assumed.

  - id: anyone-else
    when: always
    fires_if: aro
    card:
      summary: Wide QRS-T angle, a marker of cardiac risk
      markers: [aro]
      findings:
        - text: Also seen in {aro:percent_of_normal_ecgs} of normal ECGs.
      evidence: >-
        Aro, 10,957 people: sudden death, HR 2.26. A general-population study, not specific to this patient's
        diagnoses. Known from a review; the method is assumed.

otherwise: The QRS-T angle is not above the cut-off for this patient's population.

base:
  facts: {age: 60, sex: male, discharge: true}
  ecg: {spatial_mean_angle_kors: 50, frontal_qrst_angle: 30, qrs_duration: 90}

cases:
  - {name: "Defibrillator, spatial: below", facts: {ischaemic_heart_disease: true, defibrillator: true}, ecg: {spatial_mean_angle_kors: 99}, expect: clear, row: ischaemic-with-defibrillator}
  - {name: "Defibrillator, spatial: on", facts: {ischaemic_heart_disease: true, defibrillator: true}, ecg: {spatial_mean_angle_kors: 100}, expect: clear, row: ischaemic-with-defibrillator}
  - {name: "Defibrillator, spatial: above", facts: {ischaemic_heart_disease: true, defibrillator: true}, ecg: {spatial_mean_angle_kors: 100.1}, expect: warning, row: ischaemic-with-defibrillator}

  - {name: "Defibrillator, frontal: below", facts: {ischaemic_heart_disease: true, defibrillator: true}, ecg: {frontal_qrst_angle: 89}, expect: clear, row: ischaemic-with-defibrillator}
  - {name: "Defibrillator, frontal: on", facts: {ischaemic_heart_disease: true, defibrillator: true}, ecg: {frontal_qrst_angle: 90}, expect: clear, row: ischaemic-with-defibrillator}
  - {name: "Defibrillator, frontal: above", facts: {ischaemic_heart_disease: true, defibrillator: true}, ecg: {frontal_qrst_angle: 90.1}, expect: warning, row: ischaemic-with-defibrillator}

  - {name: "Dialysis, a man: below", facts: {dialysis: true}, ecg: {spatial_mean_angle_kors: 129}, expect: clear, row: dialysis}
  - {name: "Dialysis, a man: on", facts: {dialysis: true}, ecg: {spatial_mean_angle_kors: 130}, expect: clear, row: dialysis}
  - {name: "Dialysis, a man: above", facts: {dialysis: true}, ecg: {spatial_mean_angle_kors: 130.1}, expect: warning, row: dialysis}

  - {name: "Dialysis, a woman: below", facts: {dialysis: true, sex: female}, ecg: {spatial_mean_angle_kors: 115}, expect: clear, row: dialysis}
  - {name: "Dialysis, a woman: on", facts: {dialysis: true, sex: female}, ecg: {spatial_mean_angle_kors: 116}, expect: clear, row: dialysis}
  - {name: "Dialysis, a woman: above", facts: {dialysis: true, sex: female}, ecg: {spatial_mean_angle_kors: 116.1}, expect: warning, row: dialysis}

  - {name: "Heart failure, a man: below", facts: {heart_failure: true}, ecg: {frontal_qrst_angle: 129}, expect: clear, row: heart-failure}
  - {name: "Heart failure, a man: on", facts: {heart_failure: true}, ecg: {frontal_qrst_angle: 130}, expect: clear, row: heart-failure}
  - {name: "Heart failure, a man: above", facts: {heart_failure: true}, ecg: {frontal_qrst_angle: 130.1}, expect: info, row: heart-failure}

  - {name: "Heart failure, a woman: below", facts: {heart_failure: true, sex: female}, ecg: {frontal_qrst_angle: 124}, expect: clear, row: heart-failure}
  - {name: "Heart failure, a woman: on", facts: {heart_failure: true, sex: female}, ecg: {frontal_qrst_angle: 125}, expect: clear, row: heart-failure}
  - {name: "Heart failure, a woman: above", facts: {heart_failure: true, sex: female}, ecg: {frontal_qrst_angle: 125.1}, expect: info, row: heart-failure}

  - {name: "Dilated cardiomyopathy: below", facts: {dilated_cardiomyopathy: true}, ecg: {frontal_qrst_angle: 89}, expect: clear, row: dilated-cardiomyopathy}
  - {name: "Dilated cardiomyopathy: on", facts: {dilated_cardiomyopathy: true}, ecg: {frontal_qrst_angle: 90}, expect: clear, row: dilated-cardiomyopathy}
  - {name: "Dilated cardiomyopathy: above", facts: {dilated_cardiomyopathy: true}, ecg: {frontal_qrst_angle: 90.1}, expect: info, row: dilated-cardiomyopathy}

  - {name: "Acute coronary syndrome: below", facts: {acute_coronary_syndrome: true}, ecg: {frontal_qrst_angle: 104}, expect: clear, row: acute-coronary-syndrome}
  - {name: "Acute coronary syndrome: on", facts: {acute_coronary_syndrome: true}, ecg: {frontal_qrst_angle: 105}, expect: clear, row: acute-coronary-syndrome}
  - {name: "Acute coronary syndrome: above", chart: [{code: icd10|I20.0, days_before_ecg: 7}], ecg_age_days: 200, ecg: {frontal_qrst_angle: 105.1}, expect: info, row: acute-coronary-syndrome, says: [Ischaemia is not assessed]}

  - {name: "Chest pain: below", facts: {chest_pain: true}, ecg: {spatial_mean_angle_kors: 134}, expect: clear, row: chest-pain}
  - {name: "Chest pain: on", facts: {chest_pain: true}, ecg: {spatial_mean_angle_kors: 135}, expect: clear, row: chest-pain}
  - {name: "Chest pain: above", chart: [{code: icd10|R07.9, days_before_ecg: -7}], ecg_age_days: 200, ecg: {spatial_mean_angle_kors: 135.1}, expect: info, row: chest-pain, says: [Ischaemia is not assessed]}

  - {name: "A healthy man of 40: below", facts: {age: 40}, ecg: {spatial_mean_angle_kors: 134}, expect: clear, row: under-55-without-disease}
  - {name: "A healthy man of 40: on", facts: {age: 40}, ecg: {spatial_mean_angle_kors: 135}, expect: clear, row: under-55-without-disease}
  - {name: "A healthy man of 40: above", facts: {age: 40}, ecg: {spatial_mean_angle_kors: 135.1}, expect: info, row: under-55-without-disease}

  - {name: "A healthy woman of 40: below", facts: {age: 40, sex: female}, ecg: {spatial_mean_angle_kors: 119}, expect: clear, row: under-55-without-disease}
  - {name: "A healthy woman of 40: on", facts: {age: 40, sex: female}, ecg: {spatial_mean_angle_kors: 120}, expect: clear, row: under-55-without-disease}
  - {name: "A healthy woman of 40: above", facts: {age: 40, sex: female}, ecg: {spatial_mean_angle_kors: 120.1}, expect: info, row: under-55-without-disease}

  - {name: "Aged 60: below", facts: {age: 60}, ecg: {spatial_mean_angle_kors: 134}, expect: clear, row: aged-55-or-more}
  - {name: "Aged 60: on", facts: {age: 60}, ecg: {spatial_mean_angle_kors: 135}, expect: clear, row: aged-55-or-more}
  - {name: "Aged 60: above", facts: {age: 60}, ecg: {spatial_mean_angle_kors: 135.1}, expect: info, row: aged-55-or-more}

  - {name: "Aged 40 with disease: below", facts: {age: 40, cardiovascular_disease: true}, ecg: {frontal_qrst_angle: 99}, expect: clear, row: anyone-else}
  - {name: "Aged 40 with disease: on", facts: {age: 40, cardiovascular_disease: true}, ecg: {frontal_qrst_angle: 100}, expect: clear, row: anyone-else}
  - {name: "Aged 40 with disease: above", facts: {age: 40, cardiovascular_disease: true}, ecg: {frontal_qrst_angle: 100.1}, expect: info, row: anyone-else}

  # The first row that fits decides, even where a later one would fire.
  - {name: Heart failure comes before age, facts: {heart_failure: true}, ecg: {spatial_mean_angle_kors: 170}, expect: clear, row: heart-failure}
  - {name: Dialysis comes before heart failure, facts: {dialysis: true, heart_failure: true}, ecg: {frontal_qrst_angle: 170}, expect: clear, row: dialysis}
  - {name: A defibrillator without ischaemia, facts: {defibrillator: true}, ecg: {spatial_mean_angle_kors: 120}, expect: clear, row: aged-55-or-more}
  - {name: Ischaemic dilated cardiomyopathy, chart: [{code: snomed|472100003}], ecg: {frontal_qrst_angle: 120}, expect: clear, row: aged-55-or-more}
  - {name: A woman of 54, facts: {age: 54, sex: female}, ecg: {spatial_mean_angle_kors: 130}, expect: info, row: under-55-without-disease}
  - {name: A woman of 55, facts: {age: 55, sex: female}, ecg: {spatial_mean_angle_kors: 130}, expect: clear, row: aged-55-or-more}
  - {name: Aged 54 with disease, facts: {age: 54, cardiovascular_disease: true}, expect: clear, row: anyone-else}
  - {name: Hypertension alone is no cardiovascular disease, facts: {age: 40}, chart: [{code: icd10|I10}], expect: clear, row: under-55-without-disease}
  - {name: The general population is named, ecg: {spatial_mean_angle_kors: 170}, expect: info, evidence_says: [general-population study, is assumed], never_says: [close to the cut-off]}
  - {name: One angle far from its cut-off and one close, facts: {ischaemic_heart_disease: true, defibrillator: true, newest_ejection_fraction: 30}, ecg: {spatial_mean_angle_kors: 150, frontal_qrst_angle: 95}, expect: warning, says: ["ejection fraction: 30 %", "(cut-off > 100°).", "(cut-off > 90°; close to the cut-off)."]}

  - {name: Chest pain 7 days before, chart: [{code: icd10|R07.9, days_before_ecg: 7}], expect: clear, row: chest-pain}
  - {name: Chest pain 8 days before, chart: [{code: icd10|R07.9, days_before_ecg: 8}], expect: clear, row: aged-55-or-more}
  - {name: Chest pain 7 days after, chart: [{code: icd10|R07.9, days_before_ecg: -7}], expect: clear, row: chest-pain}
  - {name: Chest pain 8 days after, chart: [{code: icd10|R07.9, days_before_ecg: -8}], expect: clear, row: aged-55-or-more}
  - {name: An infarction 7 days before, chart: [{code: icd10|I21.4, days_before_ecg: 7}], expect: clear, row: acute-coronary-syndrome}
  - {name: An infarction 8 days before, chart: [{code: icd10|I21.4, days_before_ecg: 8}], expect: clear, row: aged-55-or-more}

  - {name: Sex unknown above both cut-offs, facts: {dialysis: true, sex: unknown}, ecg: {spatial_mean_angle_kors: 150}, expect: warning, says: ["130° for men, 116° for women"]}
  - {name: Sex unknown between them, facts: {dialysis: true, sex: unknown}, ecg: {spatial_mean_angle_kors: 120}, expect: indeterminate, says: [sex]}
  - {name: Sex unknown below both, facts: {dialysis: true, sex: unknown}, ecg: {spatial_mean_angle_kors: 110}, expect: clear}

  # An earlier row that may fit must agree with the one that does.
  - {name: Heart failure unknown and its row silent, facts: {heart_failure: unknown}, ecg: {spatial_mean_angle_kors: 170}, expect: indeterminate, says: [heart failure]}
  - {name: Heart failure unknown and only its row firing, facts: {heart_failure: unknown}, ecg: {frontal_qrst_angle: 170}, expect: indeterminate}
  - {name: Heart failure unknown and both silent, facts: {heart_failure: unknown}, expect: clear}
  - {name: Heart failure unknown and both firing, facts: {heart_failure: unknown}, ecg: {spatial_mean_angle_kors: 170, frontal_qrst_angle: 170}, expect: info, says: ["could change this advice: heart failure"]}
  - {name: Dialysis unknown, facts: {dialysis: unknown}, ecg: {spatial_mean_angle_kors: 133}, expect: indeterminate}
  - {name: Defibrillator unknown, facts: {ischaemic_heart_disease: true, defibrillator: unknown}, ecg: {spatial_mean_angle_kors: 110}, expect: indeterminate}
  - {name: Ischaemia unknown, facts: {ischaemic_heart_disease: unknown, dilated_cardiomyopathy: true}, ecg: {frontal_qrst_angle: 95}, expect: indeterminate}
  - {name: Acute coronary syndrome unknown, facts: {acute_coronary_syndrome: unknown}, ecg: {frontal_qrst_angle: 120}, expect: indeterminate}
  - {name: Chest pain unknown, facts: {chest_pain: unknown, age: 40, sex: female}, ecg: {spatial_mean_angle_kors: 130}, expect: indeterminate}
  - {name: Cardiovascular disease unknown, facts: {cardiovascular_disease: unknown, age: 40}, ecg: {frontal_qrst_angle: 120}, expect: indeterminate}

  - {name: QRS just below the limit, ecg: {spatial_mean_angle_kors: 170, qrs_duration: 119.9}, expect: info}
  - {name: QRS exactly on it, ecg: {spatial_mean_angle_kors: 170, qrs_duration: 120}, expect: not-applicable}
  - {name: A wide QRS is allowed in heart failure, facts: {heart_failure: true}, ecg: {frontal_qrst_angle: 170, qrs_duration: 150}, flags: [wide_qrs], expect: info, says: ["**A wide QRS** (150 ms)"]}
  - {name: Paced, facts: {heart_failure: true}, flags: [paced], ecg: {frontal_qrst_angle: 170}, expect: not-applicable}
  - {name: The angle is not measured, ecg: {spatial_mean_angle_kors: unknown}, expect: indeterminate}
  - {name: Age 17, facts: {age: 17}, expect: not-applicable}
  - {name: Age 18, facts: {age: 18}, expect: clear}
  - {name: Age unknown, facts: {age: unknown}, expect: indeterminate}

  - name: Valve disease is known cardiovascular disease
    chart: [{code: icd10|I35.0}]
    facts: {age: 45}
    ecg: {spatial_mean_angle_kors: 150, frontal_qrst_angle: 110}
    expect: info
    row: anyone-else
  - name: Unspecified chronic ischaemic heart disease with a defibrillator
    chart: [{code: icd10|I25.9}, {code: icd10|Z95.810}]
    ecg: {spatial_mean_angle_kors: 115}
    expect: warning

  - {name: A noisy ECG raises no card, flags: [noisy], ecg: {spatial_mean_angle_kors: 170}, expect: indeterminate, says: [noisy]}
  - {name: LBBB is named, facts: {heart_failure: true}, flags: [wide_qrs, lbbb], ecg: {frontal_qrst_angle: 170, qrs_duration: 150}, expect: info, says: [Left bundle branch block], never_says: [A wide QRS]}
  - {name: RBBB is named, facts: {heart_failure: true}, flags: [wide_qrs, rbbb], ecg: {frontal_qrst_angle: 170, qrs_duration: 150}, expect: info, says: [Right bundle branch block]}
  - {name: A provisional infarction is no population but brings the line on ischaemia, chart: [{code: icd10|I21.4, days_before_ecg: 0, suspected: true}], ecg: {spatial_mean_angle_kors: 170}, expect: info, row: aged-55-or-more, says: [Ischaemia is not assessed]}
  - {name: Chest pain of 8 days ago brings neither, chart: [{code: icd10|R07.9, days_before_ecg: 8}], ecg: {spatial_mean_angle_kors: 170}, expect: info, row: aged-55-or-more, never_says: [Ischaemia]}
  - {name: With chest pain ischaemia comes first, chart: [{code: icd10|R07.9, days_before_ecg: 0}], ecg: {spatial_mean_angle_kors: 170}, expect: info, says: [Ischaemia is not assessed]}

  # The general population gets a card only at discharge.
  - {name: "On opening the chart: aged 55", facts: {age: 55, discharge: false}, ecg: {spatial_mean_angle_kors: 170}, expect: not-applicable, row: general-population-before-discharge}
  - {name: "On opening the chart: healthy at 54", facts: {age: 54, discharge: false}, ecg: {spatial_mean_angle_kors: 170}, expect: not-applicable}
  - {name: "On opening the chart: 54 with disease", facts: {age: 54, cardiovascular_disease: true, discharge: false}, ecg: {frontal_qrst_angle: 120}, expect: not-applicable}
  - {name: "On opening the chart: 54 with disease and only the spatial angle", facts: {age: 54, cardiovascular_disease: true, discharge: false}, ecg: {spatial_mean_angle_kors: 170}, expect: clear}
  - {name: "On opening the chart: 55 and only the frontal angle", facts: {age: 55, discharge: false}, ecg: {frontal_qrst_angle: 120}, expect: clear}
  - {name: "On opening the chart: heart failure", facts: {heart_failure: true, discharge: false}, ecg: {frontal_qrst_angle: 170}, expect: info}

  - {name: The card for HCM says it instead, beside: [hcm-arrhythmia@3.0.0], chart: [{code: icd10|I42.1}], ecg: {sinus_rhythm: true, spatial_peak_angle_visual: 150, spatial_mean_angle_kors: 170}, expect: not-applicable, gives_way_to: hcm-arrhythmia}
  - {name: So does that for infarction, beside: [post-mi-tcrt@3.0.0], chart: [{code: icd10|I25.2}], ecg: {tcrt_angle_kors: 150, spatial_mean_angle_kors: 170}, expect: not-applicable, gives_way_to: post-mi-tcrt}

  - {name: A frontal row reads the cart's axes, flags: [cart_values], facts: {heart_failure: true}, ecg: {spatial_mean_angle_kors: unknown, frontal_qrst_angle: 150}, expect: info, says: [From the cart's values]}
  - {name: A spatial row cannot, flags: [cart_values], facts: {dialysis: true}, ecg: {spatial_mean_angle_kors: unknown, frontal_qrst_angle: 150}, expect: indeterminate}
  - {name: The cart's axes never replace those that we withhold, facts: {heart_failure: true}, ecg: {frontal_qrst_angle: unknown}, cart: {frontal_qrst_angle: 150}, expect: indeterminate}

  - {name: A rate just under 130, facts: {highest_rate: 129.9}, ecg: {spatial_mean_angle_kors: 170}, expect: info}
  - {name: At 130 the angle is not read, facts: {highest_rate: 130}, ecg: {spatial_mean_angle_kors: 170}, expect: indeterminate, says: [130/min]}
  - {name: Nor is it in flutter, flags: [atrial_flutter], ecg: {spatial_mean_angle_kors: 170}, expect: indeterminate}
  - {name: Pacing cannot be ruled out, facts: {dialysis: true}, flags: [wide_qrs, pacing_possible], ecg: &wide {spatial_mean_angle_kors: 170}, expect: indeterminate, says: [rule out pacing]}

  - {name: Without an ejection fraction it suggests an echocardiogram, facts: {age: 40, cardiovascular_disease: true}, ecg: {frontal_qrst_angle: 150}, expect: info, suggestions: 1, says: [check the ejection fraction], never_says: [death]}
  - {name: With a recent one it does not, chart: [{kind: observation, code: loinc|10230-1, value: 55 %, days_before_ecg: 30}], ecg: *wide, expect: info, suggestions: 0, says: [55 %]}
  - {name: A woman is not close to the limit for men, facts: {dialysis: true, sex: female}, ecg: {spatial_mean_angle_kors: 135}, expect: warning, never_says: [close to the cut-off]}
  - {name: A man is, facts: {dialysis: true}, ecg: {spatial_mean_angle_kors: 135}, expect: warning, says: [close to the cut-off]}

  - {name: The median decides, ecg: *wide, other_ecgs: [{ecg_age_days: 1}, {ecg_age_days: 2}], expect: clear}
  - {name: ECGs from before the chest pain do not count, chart: [{code: icd10|R07.9, days_before_ecg: 0}], ecg: *wide, other_ecgs: [{ecg_age_days: 1}, {ecg_age_days: 2}], expect: info}
  - {name: Nor do those with another QRS width, other_ecgs: [{ecg_age_days: 1, flags: [wide_qrs], ecg: *wide}, {ecg_age_days: 2, flags: [wide_qrs], ecg: *wide}], expect: clear}
  - name: Each angle has its own median, and all fits on the card
    chart: [{code: icd10|I25.9}, {code: icd10|Z95.810}, {kind: observation, code: loinc|10230-1, value: 30 %, days_before_ecg: 30}]
    other_ecgs: [{ecg_age_days: 1, ecg: *wide}, {ecg_age_days: 2, ecg: *wide}]
    expect: warning
    says: [positive on 2 of 3 ECGs, positive on 0 of 3 ECGs, "ejection fraction: 30 %"]

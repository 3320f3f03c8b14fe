base:
  chart: [{code: icd10|I21.4, days_before_ecg: 5}]
  facts: {age: 60}
  ecg: {tcrt_angle_kors: 130, qrs_duration: 96}

cases:
  - {name: A wide angle, expect: info, says: ["**QRS-T angle (TCRT) 130°** (cut-off > 105°).", Ischaemia is not assessed], never_says: [close to the cut-off, derived], evidence_says: [No cut-off is published]}
  - {name: Just below the cut-off, ecg: {tcrt_angle_kors: 104.9}, expect: clear}
  - {name: Exactly on the cut-off, ecg: {tcrt_angle_kors: 105}, expect: clear}
  - {name: Just above it, ecg: {tcrt_angle_kors: 105.1}, expect: info, says: [105.1°, close to the cut-off]}
  - {name: Not measured, ecg: {tcrt_angle_kors: unknown}, expect: indeterminate}
  - {name: QRS just below the limit, ecg: {qrs_duration: 119.9}, expect: info, never_says: [AUC 0.57]}
  - {name: QRS exactly on it, ecg: {qrs_duration: 120}, expect: not-applicable, says: [AUC 0.57]}
  - {name: Paced, flags: [paced], expect: not-applicable}
  - {name: An old and resolved infarction counts, chart: [{code: icd10|I25.2, active: false}], expect: info, says: [may predate]}
  - {name: An ECG on the day of the infarction, chart: [{code: icd10|I21.4, days_before_ecg: 0}], expect: info}
  - {name: An ECG the day before, chart: [{code: icd10|I21.4, days_before_ecg: -1}], expect: not-applicable}
  - {name: Angina is no infarction, chart: [{code: icd10|I20.0}], expect: not-applicable}
  - {name: Infarction unknown, facts: {myocardial_infarction: unknown}, expect: indeterminate}
  - {name: Age 17, facts: {age: 17}, expect: not-applicable}
  - {name: Age 18, facts: {age: 18}, expect: info}
  - {name: Age unknown, facts: {age: unknown}, expect: indeterminate}

  - {name: A noisy ECG raises no card, flags: [noisy], expect: indeterminate, says: [noisy]}
  - {name: Long after the infarction, chart: [{code: icd10|I25.2, days_before_ecg: 400}], expect: info, suggestions: 1, says: [check the ejection fraction, No ejection fraction was found], never_says: [Ischaemia, sudden death]}
  - name: A louder card about the angle says it instead
    beside: [qrs-t-angle@3.0.0]
    facts: {defibrillator: true}
    ecg: {spatial_mean_angle_kors: 140}
    expect: not-applicable
    gives_way_to: qrs-t-angle

  - {name: A rate just under 130, facts: {highest_rate: 129.9}, expect: info}
  - {name: At 130 the angle is not read, facts: {highest_rate: 130}, expect: indeterminate, says: [130/min]}
  - {name: Nor is it in flutter, flags: [atrial_flutter], expect: indeterminate}

  - name: An ejection fraction of the last year is shown, and needs no echocardiogram
    chart: [&infarction {code: icd10|I25.2, days_before_ecg: 400}, {kind: observation, code: loinc|10230-1, value: 35 %, days_before_ecg: 365}]
    expect: info
    suggestions: 0
    says: ["Latest ejection fraction: 35 % (2029-06-15)."]
  - {name: An older one is shown too, chart: [*infarction, {kind: observation, code: loinc|10230-1, value: 35 %, days_before_ecg: 366}], expect: info, suggestions: 1, says: [35 % (2029-06-14)]}
  - {name: The year counts from today, ecg_age_days: 200, chart: [*infarction, {kind: observation, code: loinc|10230-1, value: 35 %, days_before_ecg: 200}], expect: info, suggestions: 1}
  - {name: An echocardiogram was done, chart: [*infarction, {kind: procedure, code: snomed|433236007, days_before_ecg: 20}], expect: info, suggestions: 0}
  - {name: One is ordered, chart: [*infarction, {kind: order, code: snomed|40701008}], expect: info, suggestions: 0, says: [already ordered]}

  - {name: The median decides, other_ecgs: [{ecg_age_days: 1, ecg: &narrow {tcrt_angle_kors: 40}}, {ecg_age_days: 2, ecg: *narrow}], expect: clear}
  - {name: ECGs from before the infarction do not count, other_ecgs: [{ecg_age_days: 6, ecg: *narrow}, {ecg_age_days: 7, ecg: *narrow}], expect: info}
  - name: Nor do those from before a second one
    chart: [*infarction, {code: icd10|I21.4, days_before_ecg: 5}]
    other_ecgs: [{ecg_age_days: 6, ecg: *narrow}, {ecg_age_days: 7, ecg: *narrow}]
    expect: info

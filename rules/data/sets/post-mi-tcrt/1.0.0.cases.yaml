base:
  chart: [{code: icd10|I21.4, days_before_ecg: 5}]
  facts: {age: 60}
  ecg: {tcrt_angle: 130, qrs_duration: 96}

cases:
  - {name: A wide angle, expect: info, says: ["**TCRT angle 130°** (cut-off > 105°).", the limit is derived], never_says: [borderline, AUC 0.57]}
  - {name: Just below the cut-off, ecg: {tcrt_angle: 104.9}, expect: clear}
  - {name: Exactly on the cut-off, ecg: {tcrt_angle: 105}, expect: clear}
  - {name: Just above it, ecg: {tcrt_angle: 105.1}, expect: info, says: [105.1°, (borderline value)]}
  - {name: Not measured, ecg: {tcrt_angle: unknown}, expect: indeterminate}
  - {name: QRS just below the limit, ecg: {qrs_duration: 119.9}, expect: info, never_says: [AUC 0.57]}
  - {name: QRS exactly on it, ecg: {qrs_duration: 120}, expect: info, says: [AUC 0.57]}
  - {name: Paced, flags: [paced], expect: not-applicable}
  - {name: A wide QRS with the pacemaker unknown, flags: [wide_qrs], facts: {pacemaker: unknown}, expect: info, says: [a pacemaker]}
  - {name: An old and resolved infarction counts, chart: [{code: icd10|I25.2, active: false}], expect: info, says: [may predate]}
  - {name: An ECG on the day of the infarction, chart: [{code: icd10|I21.4, days_before_ecg: 0}], expect: info}
  - {name: An ECG the day before, chart: [{code: icd10|I21.4, days_before_ecg: -1}], expect: not-applicable}
  - {name: Angina is no infarction, chart: [{code: icd10|I20.0}], expect: not-applicable}
  - {name: Infarction unknown, facts: {myocardial_infarction: unknown}, expect: indeterminate}
  - {name: Age 17, facts: {age: 17}, expect: not-applicable}
  - {name: Age 18, facts: {age: 18}, expect: info}
  - {name: Age unknown, facts: {age: unknown}, expect: indeterminate}

base:
  chart: [{kind: observation, code: loinc|69548-6, with: [loinc|LA9633-4, "hgnc|HGNC:6251", loinc|LA6668-3]}]
  facts: {age: 35, sex: female}
  ecg: {qtc_bazett: 440, baseline_movement: 0.03, t_vector_magnitude: 0.22}

cases:
  - name: A woman who carries the variant
    expect: warning
    row: carrier
    suggestions: 1
    says: ["**T-wave vector magnitude 0.22 mV** (cut-off ≤ 0.30 mV).", of normal ECGs]
    evidence_says: [HR 3.18]
    never_says: [pathogenic, close to the cut-off]
  - {name: A man gets no card, facts: {sex: male}, expect: not-applicable}
  - {name: Sex unknown with a low T wave, facts: {sex: unknown}, expect: indeterminate}
  - {name: Sex unknown with a tall T wave, facts: {sex: unknown}, ecg: {t_vector_magnitude: 0.5}, expect: clear}

  - {name: Just below the cut-off, ecg: {t_vector_magnitude: 0.299}, expect: warning, says: [close to the cut-off]}
  - {name: Exactly on the cut-off, ecg: {t_vector_magnitude: 0.30}, expect: warning}
  - {name: Just above it, ecg: {t_vector_magnitude: 0.301}, expect: clear}
  - {name: Not measured, ecg: {t_vector_magnitude: unknown}, expect: indeterminate}

  - {name: QTc just below a woman's limit, ecg: {qtc_bazett: 469.9}, expect: warning, says: [469.9 ms]}
  - {name: QTc exactly on it, ecg: {qtc_bazett: 470}, expect: not-applicable}
  - {name: QTc above it, ecg: {qtc_bazett: 480}, expect: not-applicable}
  - {name: QTc not measured, ecg: {qtc_bazett: unknown, t_vector_magnitude: unknown}, expect: info, row: measure-by-hand}
  - {name: Baseline movement just below the limit, ecg: {baseline_movement: 0.099}, expect: warning}
  - {name: Baseline movement exactly on it, ecg: {baseline_movement: 0.1}, expect: indeterminate, says: [the baseline moves by 0.10 mV]}
  - {name: Baseline movement above it, ecg: {baseline_movement: 0.3}, expect: indeterminate}

  - {name: Long QT syndrome of unknown genotype, chart: [{code: icd10|I45.81}], expect: info, row: genotype-unknown, says: [genotype], suggestions: 0}
  - {name: The same in a man, chart: [{code: icd10|I45.81}], facts: {sex: male}, expect: not-applicable}
  - {name: The genetic results are unknown, chart: [{code: icd10|I45.81}], facts: {kcnh2_variant: unknown, other_long_qt_genotype: unknown}, expect: info, says: [a KCNH2 variant]}
  - {name: Long QT syndrome of another genotype, chart: [{code: icd10|I45.81}], facts: {other_long_qt_genotype: true}, expect: not-applicable}
  - name: A variant without a classification
    chart: [{kind: observation, code: loinc|69548-6, with: [loinc|LA9633-4, "hgnc|HGNC:6251"]}]
    expect: warning
    says: [only if the variant is pathogenic]
  - name: A benign variant
    chart: [{kind: observation, code: loinc|69548-6, with: [loinc|LA9633-4, "hgnc|HGNC:6251", loinc|LA6675-8]}]
    expect: not-applicable
  - name: A variant that was not detected
    chart: [{kind: observation, code: loinc|69548-6, with: [snomed|260415000, "hgnc|HGNC:6251"]}]
    expect: not-applicable
  - name: A tumour's variant
    chart: [{kind: observation, code: loinc|69548-6, with: [loinc|LA9633-4, "hgnc|HGNC:6251", loinc|LA6684-0, loinc|LA6668-3]}]
    expect: not-applicable
  - name: The gene's id without its prefix
    chart: [{kind: observation, code: loinc|69548-6, with: [loinc|LA9633-4, hgnc|6251, loinc|LA6668-3]}]
    expect: warning
  - {name: Neither syndrome nor variant, chart: [], expect: not-applicable}
  - {name: Age 17, facts: {age: 17}, expect: not-applicable}
  - {name: Age 18, facts: {age: 18}, expect: warning}
  - {name: Age unknown, facts: {age: unknown}, expect: indeterminate}

  - {name: A noisy ECG raises no card, flags: [noisy], expect: indeterminate, says: [noisy]}
  - {name: An uncertain QT is never clear, flags: [qt_uncertain], ecg: {t_vector_magnitude: 0.5}, expect: info, row: measure-by-hand}
  - {name: Nor is it taken for prolonged, flags: [qt_uncertain], ecg: {qtc_bazett: 480}, expect: info, row: measure-by-hand}
  - {name: One card says so, beside: [long-qt@3.0.0], flags: [qt_uncertain], expect: not-applicable, gives_way_to: long-qt}

  - {name: The median decides, other_ecgs: [{ecg_age_days: 1, ecg: &tall {t_vector_magnitude: 0.5}}, {ecg_age_days: 2, ecg: *tall}], expect: clear}
  - {name: A T wave with an unclear end has no part in it, other_ecgs: [{ecg_age_days: 1, flags: [qt_uncertain], ecg: *tall}], expect: warning}

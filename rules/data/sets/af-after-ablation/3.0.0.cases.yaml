base:
  chart: [{kind: procedure, code: cpt|93656, days_before_ecg: 30}]
  facts: {age: 60}
  ecg: {sinus_rhythm: true, p_vector_magnitude: 0.10}

cases:
  - {name: A small P wave, expect: info, says: ["**P vector magnitude 0.10 mV** (cut-off < 0.13 mV).", of normal ECGs], evidence_says: [93 %], suggestions: 0}
  - {name: Just below the cut-off, ecg: {p_vector_magnitude: 0.129}, expect: info, says: [0.129 mV, close to the cut-off]}
  - {name: Exactly on the cut-off, ecg: {p_vector_magnitude: 0.13}, expect: clear}
  - {name: Just above it, ecg: {p_vector_magnitude: 0.131}, expect: clear}
  - {name: Not measured, ecg: {p_vector_magnitude: unknown}, expect: indeterminate}
  - {name: Not sinus rhythm, ecg: {sinus_rhythm: false}, expect: not-applicable}
  - {name: Rhythm unknown, ecg: {sinus_rhythm: unknown}, expect: indeterminate}

  - {name: Paroxysmal AF, facts: {paroxysmal_atrial_fibrillation: true}, expect: not-applicable}
  - {name: Type of AF unknown, facts: {paroxysmal_atrial_fibrillation: unknown}, expect: info, says: [if the AF was paroxysmal]}
  - {name: Ablation unknown, facts: {af_ablation: unknown}, expect: indeterminate}
  - {name: Age unknown, facts: {age: unknown}, expect: indeterminate}
  - {name: Age 17, facts: {age: 17}, expect: not-applicable}
  - {name: Age 18, facts: {age: 18}, expect: info}

  - {name: An ECG on the day of the ablation, chart: [{kind: procedure, code: cpt|93656, days_before_ecg: 0}], expect: info}
  - {name: An ECG the day before, chart: [{kind: procedure, code: cpt|93656, days_before_ecg: -1}], expect: not-applicable}
  - {name: An undated ablation, chart: [{kind: procedure, code: cpt|93656}], expect: info, says: [may predate the ablation]}
  - {name: Any ablation for AF, chart: [{kind: procedure, code: snomed|18286008, with: [snomed|49436004], days_before_ecg: 9}], expect: info}
  - {name: An ablation without a reason, chart: [{kind: procedure, code: snomed|18286008}], expect: not-applicable}
  - {name: An ablation for flutter, chart: [{kind: procedure, code: snomed|18286008, with: [icd10|I48.3]}], expect: not-applicable}
  - {name: An ablation for paroxysmal AF, chart: [{kind: procedure, code: cpt|93656, with: [icd10|I48.0]}], expect: not-applicable}
  - {name: Ablation of the AV node, chart: [{kind: procedure, code: snomed|428663009, with: [snomed|49436004]}], expect: not-applicable}

  - {name: A noisy ECG raises no card, flags: [noisy], expect: indeterminate, says: [noisy]}

  - {name: The median decides, other_ecgs: [{ecg_age_days: 1, ecg: &tall {p_vector_magnitude: 0.2}}, {ecg_age_days: 2, ecg: *tall}], expect: clear}
  - {name: ECGs from before the ablation do not count, chart: [{kind: procedure, code: cpt|93656, days_before_ecg: 1}], other_ecgs: [{ecg_age_days: 2, ecg: *tall}, {ecg_age_days: 3, ecg: *tall}], expect: info}

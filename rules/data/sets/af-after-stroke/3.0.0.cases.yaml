base:
  chart: [{code: icd10|I63.9, days_before_ecg: 2}]
  facts: {age: 60, sex: male, discharge: true}
  ecg: {sinus_rhythm: true, pd_pvm_pr: 1200}

cases:
  - name: The marker with hypertension warns at discharge and suggests monitoring
    facts: {age: 72, hypertension: true}
    expect: warning
    row: unmonitored-at-discharge
    suggestions: 1
    says:
      - "**Pd/Pvm 1200 ms/mV** (cut-off > 870 ms/mV)."
      - "Present: age over 65, hypertension. Not recorded: heart failure."
      - "CHA2DS2-VASc: 4."
      - Over 1100 ms/mV, like
      - One ECG only.
    evidence_says: [HR 2.02]
    never_says: [close to the cut-off, predate, only if the stroke was ischaemic]
  - {name: Heart failure alone is a covariate, facts: {heart_failure: true}, expect: warning}
  - {name: Monitoring that is ordered is not suggested again, facts: {hypertension: true, rhythm_monitoring_ordered: true}, expect: info, suggestions: 0, says: [already ordered]}
  - {name: Monitoring is suggested when the orders are unknown, facts: {hypertension: true, rhythm_monitoring_ordered: unknown}, expect: warning, suggestions: 1}

  - {name: Just below the cut-off, facts: {hypertension: true}, ecg: {pd_pvm_pr: 869.9}, expect: clear}
  - {name: Exactly on the cut-off, facts: {hypertension: true}, ecg: {pd_pvm_pr: 870}, expect: clear}
  - {name: Just above it gives a card with enough digits, facts: {hypertension: true}, ecg: {pd_pvm_pr: 870.1}, expect: info, row: marker-and-covariate, suggestions: 1, says: [870.1 ms/mV, close to the cut-off, Also seen in]}
  - {name: Within its repeatability it is close, ecg: {pd_pvm_pr: 1035}, expect: info, says: [close to the cut-off]}
  - {name: Beyond that it is not, ecg: {pd_pvm_pr: 1036}, expect: info, never_says: [close to the cut-off]}
  - {name: Exactly on the warning's limit, facts: {hypertension: true}, ecg: {pd_pvm_pr: 1100}, expect: info}
  - {name: Just above it warns, facts: {hypertension: true}, ecg: {pd_pvm_pr: 1100.1}, expect: warning, says: [1100.1 ms/mV], never_says: [close to the cut-off]}

  - {name: Age 64 is no covariate, facts: {age: 64}, expect: info, row: marker-alone, suggestions: 0}
  - {name: Age 65 is no covariate but scores a point, facts: {age: 65}, expect: info, says: ["Absent: age over 65", "VASc: 3."]}
  - {name: Age 66 is a covariate, facts: {age: 66}, expect: warning}
  - {name: Age 17, facts: {age: 17}, expect: not-applicable}
  - {name: Age 18, facts: {age: 18}, expect: info}

  - {name: Hypertension unknown, facts: {hypertension: unknown}, expect: info, says: ["Unknown: hypertension.", "VASc: 2 to 3."]}
  - {name: Heart failure unknown, facts: {heart_failure: unknown}, expect: info, says: ["Unknown: heart failure."]}
  - {name: Age unknown, facts: {age: unknown}, expect: info, says: ["Unknown: age over 65.", "VASc: 2 to 4."]}
  - {name: One known covariate is enough, facts: {age: 72, hypertension: unknown, heart_failure: unknown}, expect: warning}
  - {name: Sex is no predictor, facts: {sex: unknown, hypertension: true}, expect: warning, says: ["VASc: 3 to 4."]}

  - {name: No stroke, chart: [], expect: not-applicable}
  - {name: A bleed is not an ischaemic stroke, chart: [{code: icd10|I61.9}], expect: not-applicable}
  - {name: A TIA is not a stroke, chart: [{code: icd10|G45.9}], expect: not-applicable}
  - {name: A suspected stroke does not count, chart: [{code: icd10|I63.9, suspected: true}], expect: not-applicable}
  - {name: A resolved stroke counts, chart: [{code: icd10|I63.9, days_before_ecg: 400, active: false}], expect: info}
  - {name: Stroke unknown, facts: {stroke: unknown}, expect: indeterminate}
  - {name: Stroke of unstated type, chart: [{code: snomed|230690007, days_before_ecg: 2}], expect: info, says: [only if the stroke was ischaemic]}
  - {name: The type may be in the part of the record that is missing, facts: {ischaemic_stroke: unknown}, expect: info, says: [only if the stroke was ischaemic]}
  - {name: An ECG on the day of the stroke, chart: [{code: icd10|I63.9, days_before_ecg: 0}], expect: info}
  - {name: An ECG the day before the stroke, chart: [{code: icd10|I63.9, days_before_ecg: -1}], expect: not-applicable}
  - {name: An undated stroke, chart: [{code: icd10|I63.9}], facts: {hypertension: true}, expect: warning, says: [may predate the stroke]}
  - {name: AF on record, facts: {atrial_fibrillation_or_flutter: true}, expect: not-applicable}
  - {name: AF unknown, facts: {atrial_fibrillation_or_flutter: unknown}, expect: info, says: [if AF is known]}

  - {name: Not sinus rhythm, ecg: {sinus_rhythm: false, pd_pvm_pr: unknown}, expect: not-applicable}
  - {name: Irregular with sinus P waves, beside: [undiagnosed-af@2.0.0], flags: [irregular_rhythm], expect: info, row: marker-alone}
  - {name: Rhythm unknown, ecg: {sinus_rhythm: unknown}, expect: indeterminate}
  - {name: Pd/Pvm not measured, ecg: {pd_pvm_pr: unknown}, expect: indeterminate}
  - {name: An ECG a year old, ecg_age_days: 365, expect: info}
  - {name: An older one, ecg_age_days: 366, expect: indeterminate}

  - {name: None of the four at discharge, ecg: {pd_pvm_pr: 700}, expect: info, row: no-predictor, evidence_says: [93.2 %, half the cohort died]}
  - {name: None of the four on another day, facts: {discharge: false}, ecg: {pd_pvm_pr: 700}, expect: clear}
  - {name: No reassurance with a covariate, facts: {hypertension: true}, ecg: {pd_pvm_pr: 700}, expect: clear}
  - {name: No reassurance with one unknown, facts: {heart_failure: unknown}, ecg: {pd_pvm_pr: 700}, expect: indeterminate}

  - {name: An ablation shows that AF is known, chart: [{code: icd10|I63.9}, {kind: procedure, code: cpt|93656}], expect: not-applicable}
  - name: So does any ablation with AF as its reason
    chart: [{code: icd10|I63.9}, {kind: procedure, code: snomed|18286008, with: [icd10|I48.0]}]
    expect: not-applicable
  - name: An untyped stroke beside a bleed names the bleed
    chart: [{code: snomed|230690007}, {code: icd10|I61.9}, {code: icd10|I10}]
    expect: warning
    says: [only if the stroke was ischaemic, haemorrhage is on record]

  - {name: A noisy ECG raises no card, flags: [noisy], expect: indeterminate, says: [noisy]}
  - {name: On opening the chart it never warns, facts: {discharge: false, age: 72, hypertension: true}, expect: info, row: marker-and-covariate, suggestions: 1}
  - {name: On opening the chart the marker alone is silent, facts: {discharge: false}, expect: not-applicable, row: marker-alone-before-discharge}
  - name: AF two days ago says more than the marker today
    beside: [undiagnosed-af@2.0.0]
    facts: {hypertension: true}
    other_ecgs: [{ecg_age_days: 2, flags: [irregular_rhythm, no_p_wave], ecg: {sinus_rhythm: false}}]
    expect: not-applicable
    gives_way_to: undiagnosed-af

  - name: One low value does not end the warning
    chart: &long_ago [{code: icd10|I63.9, days_before_ecg: 60}, {code: icd10|I10}]
    ecg: {pd_pvm_pr: 700}
    other_ecgs: [{ecg_age_days: 1}, {ecg_age_days: 30, ecg: {pd_pvm_pr: 1300}}]
    expect: warning
    says: ["**Pd/Pvm 1200 ms/mV** (cut-off > 870 ms/mV). Median; positive on 2 of 3 ECGs.", "This ECG: 700 ms/mV."]
    never_says: [One ECG only]
  - {name: One high value gives no card, chart: *long_ago, other_ecgs: [{ecg_age_days: 1, ecg: &low {pd_pvm_pr: 700}}, {ecg_age_days: 2, ecg: *low}], expect: clear}
  - {name: Of two the median is their mean, chart: *long_ago, other_ecgs: [{ecg_age_days: 1, ecg: *low}], expect: info, says: [950 ms/mV, 1 of 2 ECGs]}
  - {name: An ECG from over 30 days before does not count, chart: *long_ago, other_ecgs: [{ecg_age_days: 30.1, ecg: *low}], expect: warning, says: [One ECG only]}
  - {name: Nor does one from before the stroke, facts: {hypertension: true}, other_ecgs: [{ecg_age_days: 3, ecg: *low}, {ecg_age_days: 4, ecg: *low}], expect: warning, says: [One ECG only]}
  - {name: One from its day does, facts: {hypertension: true}, other_ecgs: [{ecg_age_days: 1, ecg: *low}, {ecg_age_days: 2, ecg: *low}], expect: clear}
  - name: Another rhythm today does not end a card that rests on two ECGs
    chart: *long_ago
    ecg: {sinus_rhythm: false, pd_pvm_pr: unknown}
    other_ecgs: [{ecg_age_days: 1}, {ecg_age_days: 2}]
    expect: warning
    says: [2 of 2 ECGs, A newer ECG could not be used]
    evidence_says: [the ECG is not in sinus rhythm]
  - {name: But AF today has its own card, beside: [undiagnosed-af@2.0.0], chart: *long_ago, flags: [irregular_rhythm, no_p_wave], ecg: {sinus_rhythm: false, pd_pvm_pr: unknown}, other_ecgs: [{ecg_age_days: 1}, {ecg_age_days: 2}], expect: not-applicable, gives_way_to: undiagnosed-af}

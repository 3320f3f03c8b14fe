base:
  beside: [hcm-arrhythmia@3.0.0, qrs-t-angle@3.0.0]
  chart: [{code: icd10|I42.1}]
  facts: {age: 45, sex: male}
  ecg: {sinus_rhythm: true, spatial_peak_angle_visual: 60, frontal_qrst_angle: 30, qrs_duration: 90}

cases:
  - {name: A usable ECG, expect: not-applicable}
  - name: An unmeasurable ECG
    unmeasurable: no beats were found
    flags: [noisy]
    expect: info
    row: poor-recording
    suggestions: 1
    says: ["**No beats were found.**", "Not assessed: Arrhythmia in HCM."]
  - {name: Leads are missing, ecg: {spatial_peak_angle_visual: unknown}, expect: info, row: missing-leads}
  - {name: Noise hides the marker, flags: [noisy], ecg: {spatial_peak_angle_visual: unknown, qrs_sum: 14}, expect: info, row: poor-recording}
  - {name: Unclear waves are no reason for a repeat, ecg: {spatial_peak_angle_visual: unknown, qrs_sum: 14}, expect: info, row: unclear-waves, suggestions: 0, never_says: [sound]}
  - name: A moving baseline is a fault of the recording
    beside: [hcm-arrhythmia@3.0.0, qrs-t-angle@3.0.0, lqt2-t-wave@3.0.0]
    facts: {kcnh2_variant: true, sex: female}
    ecg: {qtc_bazett: 430, baseline_movement: 0.15, qrs_sum: 14}
    expect: info
    row: moving-baseline
    says: [The baseline moves by 0.15 mV]
  - {name: Swapped electrodes, flags: [lead_reversal], ecg: {spatial_peak_angle_visual: unknown}, expect: info, row: lead-reversal}
  - {name: A wrong gain, flags: [implausible_amplitude], ecg: {spatial_peak_angle_visual: unknown}, expect: info, row: wrong-amplitude}
  - {name: An ECG a year old, ecg_age_days: 365, expect: not-applicable}
  - {name: An older one, ecg_age_days: 366, expect: info, row: too-old, says: [more than 365 days old]}
  - {name: A date a day ahead may be a time zone, ecg_age_days: -1, expect: not-applicable}
  - {name: A date further ahead, ecg_age_days: -1.1, expect: info, row: future-dated, suggestions: 0}
  - {name: An ECG that is ordered is not suggested again, unmeasurable: noise, flags: [noisy], facts: {ecg_ordered: true}, expect: info, suggestions: 0}
  - {name: A paced ECG is no fault of quality, flags: [paced], expect: not-applicable}
  - {name: Never for the general population, chart: [], unmeasurable: noise, expect: not-applicable}
  - {name: Heart failure is a disease-specific population, chart: [{code: icd10|I50.9}], unmeasurable: noise, expect: info, says: [QRS-T angle]}
  - {name: One card for two rule sets, chart: [{code: icd10|I42.1}, {code: icd10|I50.9}], unmeasurable: noise, expect: info, says: ["Arrhythmia in HCM, QRS-T angle"]}
  - {name: The population is unknown, facts: {hypertrophic_cardiomyopathy: unknown}, unmeasurable: noise, expect: not-applicable}

  - {name: An old ECG in heart failure is not worth a card, chart: [{code: icd10|I50.9}], ecg_age_days: 400, expect: not-applicable}
  - {name: An old ECG on dialysis is, chart: [{code: icd10|N18.6}], ecg_age_days: 400, expect: info, row: too-old}
  - {name: Chest pain years ago with the ECG of that day, chart: [{code: icd10|R07.9, days_before_ecg: 0}], ecg_age_days: 900, expect: not-applicable}
  - name: An old ECG after infarction or ablation
    beside: [hcm-arrhythmia@3.0.0, qrs-t-angle@3.0.0, post-mi-tcrt@3.0.0, af-after-ablation@3.0.0]
    chart: [{code: icd10|I25.2}, {kind: procedure, code: cpt|93656}]
    ecg_age_days: 400
    expect: not-applicable

  - {name: An unknown unit is not mended at the bedside, flags: [unit_unknown, baseline_wander], ecg: {spatial_peak_angle_visual: unknown}, expect: info, row: unknown-unit, suggestions: 0, never_says: [contact]}
  - {name: Nor are mislabelled leads, flags: [lead_conflict], ecg: {spatial_peak_angle_visual: unknown}, expect: info, row: unnamed-leads, suggestions: 0}
  - {name: Nor are samples that cannot be decoded, unmeasurable: The period is missing., expect: info, row: unreadable, suggestions: 0}
  - {name: Too short, unmeasurable: it lasts 1 s, flags: [too_short], expect: info, row: too-short, suggestions: 1}
  - {name: A printed page lacks some markers by nature, flags: [printed_page, leads_not_simultaneous], ecg: {spatial_peak_angle_visual: unknown}, expect: not-applicable}
  - {name: A noisy page can be bettered, flags: [printed_page, leads_not_simultaneous, noisy], ecg: {spatial_peak_angle_visual: unknown, qrs_sum: 14}, expect: info, row: poor-recording}
  - {name: Only a strip, flags: [few_leads], expect: info, row: missing-leads, suggestions: 1}
  - {name: A marker that noise may have raised, flags: [noisy], ecg: {spatial_peak_angle_visual: 150, qrs_sum: 14}, expect: info, row: poor-recording}
  - {name: A marker from few beats, facts: {beats_used: 40}, ecg: {spatial_peak_angle_visual: 150, qrs_sum: 14}, expect: info, row: unclear-waves}
  - {name: With chest pain, chart: [{code: icd10|R07.9, days_before_ecg: 0}], unmeasurable: noise, flags: [noisy], expect: info, says: [Ischaemia is not assessed]}
  - name: One angle is not missed where another has its card
    beside: [hcm-arrhythmia@3.0.0, qrs-t-angle@3.0.0]
    chart: [{code: icd10|I42.1}, {code: icd10|I50.9}]
    ecg: {spatial_peak_angle_visual: 150, frontal_qrst_angle: unknown}
    expect: not-applicable
  - {name: A chaotic rhythm is not poor contact, unmeasurable: no beats were found, flags: [chaotic_rhythm], ecg_age_days: 20, expect: not-applicable}
  - {name: Nor is a wide tachycardia an unclear wave, flags: [wide_tachycardia], ecg: {spatial_peak_angle_visual: unknown}, expect: not-applicable}
  - name: It gives way to an urgent rhythm
    beside: [hcm-arrhythmia@3.0.0, qrs-t-angle@3.0.0, urgent-rhythm@1.0.0]
    ecg: {heart_rate: 190, spatial_peak_angle_visual: unknown}
    expect: not-applicable
    gives_way_to: urgent-rhythm

  - {name: Slow sampling is not mended at the bedside, flags: [wide_qrs, pacing_possible], expect: info, row: slow-sampling, suggestions: 0}
  - {name: Nor is a fast rhythm, facts: {highest_rate: 140}, expect: info, row: fast-rhythm, suggestions: 0}
  - {name: It is worth a card only where a warning could be missed, chart: [{code: icd10|I50.9}], facts: {highest_rate: 140}, expect: not-applicable}

base:
  chart: [{code: icd10|I42.1}]
  facts: {age: 45}
  ecg: {sinus_rhythm: true, spatial_peak_angle_visual: 145, qtc_bazett: 440}

cases:
  - name: A wide angle warns
    expect: warning
    suggestions: 1
    says: ["**Spatial peaks QRS-T angle 145°** (cut-off > 124.1°).", "Not recorded: syncope", of normal ECGs]
    evidence_says: [440 ms, 36.7 %]
    never_says: [close to the cut-off, NYHA, OR 14.2]
  - {name: Just below the cut-off, ecg: {spatial_peak_angle_visual: 124.0}, expect: clear}
  - {name: Exactly on the cut-off, ecg: {spatial_peak_angle_visual: 124.1}, expect: clear}
  - {name: Just above it, ecg: {spatial_peak_angle_visual: 124.2}, expect: warning, says: [close to the cut-off]}
  - {name: Within its repeatability it is close, ecg: {spatial_peak_angle_visual: 142.1}, expect: warning, says: [close to the cut-off]}
  - {name: More than that is not, ecg: {spatial_peak_angle_visual: 142.2}, expect: warning, never_says: [close to the cut-off]}
  - {name: Just below the second cut-off, ecg: {spatial_peak_angle_visual: 153.3}, expect: warning, never_says: [NYHA]}
  - {name: Exactly on the second cut-off, ecg: {spatial_peak_angle_visual: 153.4}, expect: warning, never_says: [NYHA]}
  - {name: Above the second cut-off, ecg: {spatial_peak_angle_visual: 153.5}, expect: warning, says: [NYHA], never_says: [close to the cut-off, is on record]}
  - {name: With NYHA class III, facts: {nyha_class_3_or_4: true}, ecg: {spatial_peak_angle_visual: 170}, expect: warning, says: [That class is on record]}
  - {name: NYHA class unknown, facts: {nyha_class_3_or_4: unknown}, ecg: {spatial_peak_angle_visual: 170}, expect: warning, never_says: [is on record]}
  - {name: Syncope is named, facts: {syncope: true}, expect: warning, says: ["Present: syncope"]}
  - {name: Syncope unknown, facts: {syncope: unknown}, expect: warning, says: ["Unknown: syncope"]}
  - {name: A long QTc never fires, ecg: {spatial_peak_angle_visual: 60, qtc_bazett: 520}, expect: clear}
  - {name: An open referral is not suggested again, facts: {cardiology_referral_ordered: true}, expect: warning, suggestions: 0}

  - {name: Conduction defects are allowed, flags: [wide_qrs], expect: warning}
  - {name: Not sinus rhythm, ecg: {sinus_rhythm: false}, expect: not-applicable}
  - {name: Paced, flags: [paced], expect: not-applicable}
  - {name: A wide QRS with a pacemaker counts as paced, flags: [wide_qrs], facts: {pacemaker: true}, expect: not-applicable}
  - {name: A narrow QRS with a pacemaker does not, facts: {pacemaker: true}, expect: warning}
  - {name: The angle is not measured, ecg: {spatial_peak_angle_visual: unknown}, expect: indeterminate}
  - {name: No HCM, chart: [], expect: not-applicable}
  - {name: HCM unknown, facts: {hypertrophic_cardiomyopathy: unknown}, expect: indeterminate}
  - {name: Age 17, facts: {age: 17}, expect: not-applicable}
  - {name: Age 18, facts: {age: 18}, expect: warning}
  - {name: Age unknown, facts: {age: unknown}, expect: indeterminate}

  - {name: A noisy ECG raises no card, flags: [noisy], expect: indeterminate, says: [noisy]}
  - {name: Nor does one with under half of its beats used, facts: {beats_used: 49.9}, expect: indeterminate}
  - {name: Half is enough, facts: {beats_used: 50}, expect: warning, never_says: [few beats]}
  - {name: A noisy ECG with a narrow angle is no fault worth a card, flags: [noisy], ecg: {spatial_peak_angle_visual: 60}, expect: clear}
  - {name: A clipped lead is named, flags: [clipped], expect: warning, says: [poor recording]}
  - {name: One or two leads are not read, flags: [few_leads], expect: indeterminate}
  - {name: The change from the previous ECG, other_ecgs: [{ecg_age_days: 40, ecg: {spatial_peak_angle_visual: 100}}], expect: warning, says: ["Previous ECG (2030-05-06): 100°, change +45°."]}
  - {name: With chest pain, chart: [{code: icd10|I42.1}, {code: icd10|R07.9, days_before_ecg: 0}], expect: warning, says: [Ischaemia is not assessed]}
  - {name: With chest pain today and an older ECG, ecg_age_days: 100, chart: [{code: icd10|I42.1}, {code: icd10|R07.9, days_before_ecg: -100}], expect: warning, says: [Ischaemia is not assessed]}
  - {name: With chest pain long ago, chart: [{code: icd10|I42.1}, {code: icd10|R07.9, days_before_ecg: 8}], expect: warning, never_says: [Ischaemia]}
  - {name: With undated chest pain, chart: [{code: icd10|I42.1}, {code: icd10|R07.9}], expect: warning, says: [Ischaemia is not assessed]}

  - {name: A rate just under 130, facts: {highest_rate: 129.9}, expect: warning}
  - {name: At 130 the angle is not read, facts: {highest_rate: 130}, expect: indeterminate, says: [130/min]}
  - {name: Nor is it in flutter, flags: [atrial_flutter], expect: indeterminate}
  - {name: Pacing cannot be ruled out, flags: [wide_qrs, pacing_possible], expect: indeterminate, says: [rule out pacing]}

  - {name: One wide angle among three gives no card, other_ecgs: [{ecg_age_days: 1, ecg: &narrow {spatial_peak_angle_visual: 60}}, {ecg_age_days: 2, ecg: *narrow}], expect: clear}
  - {name: One narrow angle does not end it, ecg: *narrow, other_ecgs: [{ecg_age_days: 1}, {ecg_age_days: 2}], expect: warning, says: [positive on 2 of 3 ECGs]}
  - {name: Nor does a paced ECG after two, flags: [paced], other_ecgs: [{ecg_age_days: 1}, {ecg_age_days: 2}], expect: warning, says: [A newer ECG could not be used]}
  - {name: After only one it does, flags: [paced], other_ecgs: [{ecg_age_days: 1}], expect: not-applicable}
  - {name: And after two from over 30 days before, flags: [paced], other_ecgs: [{ecg_age_days: 31}, {ecg_age_days: 32}], expect: not-applicable}

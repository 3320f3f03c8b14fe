base:
  chart: [{code: icd10|I42.1}]
  facts: {age: 45}
  ecg: {sinus_rhythm: true, spatial_peak_angle_visual: 140, qtc_bazett: 440}

cases:
  - name: A wide angle warns
    expect: warning
    suggestions: 1
    says: ["**Spatial peaks QRS-T angle 140.0°** (cut-off > 124.1°).", QTc (Bazett) 440 ms, 36.7 %]
    never_says: [borderline, Syncope, NYHA]
  - {name: Just below the cut-off, ecg: {spatial_peak_angle_visual: 124.0}, expect: clear}
  - {name: Exactly on the cut-off, ecg: {spatial_peak_angle_visual: 124.1}, expect: clear}
  - {name: Just above it, ecg: {spatial_peak_angle_visual: 124.2}, expect: warning, says: [(borderline value)]}
  - {name: Ten degrees above is still borderline, ecg: {spatial_peak_angle_visual: 134.1}, expect: warning, says: [(borderline value)]}
  - {name: More than that is not, ecg: {spatial_peak_angle_visual: 134.2}, expect: warning, never_says: [borderline]}
  - {name: Just below the second cut-off, ecg: {spatial_peak_angle_visual: 153.3}, expect: warning, never_says: [NYHA]}
  - {name: Exactly on the second cut-off, ecg: {spatial_peak_angle_visual: 153.4}, expect: warning, never_says: [NYHA]}
  - {name: Above the second cut-off, ecg: {spatial_peak_angle_visual: 153.5}, expect: warning, says: [OR 13.9], never_says: [borderline, is on record]}
  - {name: With NYHA class III, facts: {nyha_class_3_or_4: true}, ecg: {spatial_peak_angle_visual: 170}, expect: warning, says: [NYHA class III or IV is on record]}
  - {name: NYHA class unknown, facts: {nyha_class_3_or_4: unknown}, ecg: {spatial_peak_angle_visual: 170}, expect: warning, never_says: [is on record]}
  - {name: Syncope is named, facts: {syncope: true}, expect: warning, says: [Syncope is on record]}
  - {name: Syncope unknown, facts: {syncope: unknown}, expect: warning, says: [is unknown]}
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

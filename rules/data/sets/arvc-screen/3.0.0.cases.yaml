base:
  chart: [{kind: family_history, code: snomed|281170005}]
  facts: {age: 30}
  ecg: {t_inversion_leads: [aVR], terminal_activation_duration: 40, rpd_angle: 40, rt_rms_qrs: 1.5}

cases:
  - {name: Two negative markers do not rule it out, expect: clear, says: [does not rule ARVC out]}

  - {name: Major inversion, ecg: {t_inversion_leads: [aVR, V1, V2, V3]}, expect: warning, row: task-force-major, suggestions: 1, says: [Epsilon waves and late potentials were not assessed]}
  - {name: Major inversion beyond V3 with a minor criterion, ecg: {t_inversion_leads: [V1, V2, V3, V4], terminal_activation_duration: 70}, expect: warning, row: task-force-major, says: ["Also minor: terminal activation 70 ms"]}
  - {name: V1 alone is normal, ecg: {t_inversion_leads: [V1]}, expect: clear}
  - {name: V1 and V2, ecg: {t_inversion_leads: [V1, V2]}, expect: warning, row: task-force-minor-inversion, says: ["**T inverted in V1, V2**, without complete RBBB"]}
  - {name: V2 and V3 without V1, ecg: {t_inversion_leads: [V2, V3]}, expect: clear}
  - {name: V4, ecg: {t_inversion_leads: [V4]}, expect: warning, says: [T inverted in V4]}
  - {name: V5, ecg: {t_inversion_leads: [V5]}, expect: warning}
  - {name: V6 with RBBB, flags: [rbbb], ecg: {t_inversion_leads: [V6]}, expect: warning}
  - {name: V1 to V3 with RBBB, flags: [rbbb], ecg: {t_inversion_leads: [V1, V2, V3]}, expect: clear}
  - {name: V1 to V4 with RBBB, flags: [rbbb], ecg: {t_inversion_leads: [V1, V2, V3, V4]}, expect: warning, row: task-force-minor-inversion, says: [", with RBBB"]}
  - {name: RBBB on record counts when the QRS is wide, flags: [wide_qrs], facts: {rbbb_on_record: true}, ecg: {t_inversion_leads: [V1, V2, V3]}, expect: clear}

  - {name: Terminal activation just below the cut-off, ecg: {terminal_activation_duration: 54.9}, expect: clear}
  - {name: Terminal activation exactly on it, ecg: {terminal_activation_duration: 55}, expect: warning, row: task-force-minor-activation, says: [close to the cut-off]}
  - {name: Terminal activation above it, ecg: {terminal_activation_duration: 60}, expect: warning, never_says: [close to the cut-off]}
  - {name: Terminal activation with RBBB, flags: [rbbb], ecg: {terminal_activation_duration: 80}, expect: clear}

  - {name: The angle just below its cut-off, ecg: {rpd_angle: 70.1, rt_rms_qrs: 0.6}, expect: clear, row: one-marker}
  - {name: The angle exactly on it, ecg: {rpd_angle: 70.2, rt_rms_qrs: 0.6}, expect: info, says: [70.2°, close to the cut-off]}
  - {name: The angle alone, ecg: {rpd_angle: 100}, expect: clear, says: [does not rule ARVC out]}
  - {name: The magnitude just above its cut-off, ecg: {rpd_angle: 100, rt_rms_qrs: 0.811}, expect: clear}
  - {name: The magnitude exactly on it, ecg: {rpd_angle: 100, rt_rms_qrs: 0.81}, expect: info}
  - {name: The magnitude alone, ecg: {rt_rms_qrs: 0.6}, expect: clear}
  - {name: The paper's worked example has both, ecg: {rpd_angle: 172.4, rt_rms_qrs: 0.728}, expect: info, row: both-markers, suggestions: 0, says: [172°, 0.73 mV, of normal ECGs], evidence_says: [90.9 %]}
  - {name: The markers do not apply in RBBB, flags: [rbbb], ecg: {rpd_angle: 172.4, rt_rms_qrs: 0.728}, expect: clear, row: bundle-branch-block}
  - {name: The criteria come before the markers, ecg: {t_inversion_leads: [V1, V2], rpd_angle: 172.4, rt_rms_qrs: 0.728}, expect: warning, row: task-force-minor-inversion}
  - {name: One marker positive and one not measured, ecg: {rpd_angle: 100, rt_rms_qrs: unknown}, expect: indeterminate}
  - {name: One marker negative and one not measured, ecg: {rt_rms_qrs: unknown}, expect: clear}
  - {name: T inversion not measured, ecg: {t_inversion_leads: unknown}, expect: indeterminate}

  - {name: LBBB, flags: [lbbb], ecg: {rpd_angle: 170}, expect: not-applicable}
  - {name: LBBB on record counts when the QRS is wide, flags: [wide_qrs], facts: {lbbb_on_record: true}, ecg: {rpd_angle: 170}, expect: not-applicable}
  - {name: Paced, flags: [paced], ecg: {rpd_angle: 170}, expect: not-applicable}
  - {name: Never the general population, chart: [], ecg: {t_inversion_leads: [V1, V2, V3]}, expect: not-applicable}
  - {name: Suspected ARVC, chart: [{code: snomed|281170005, suspected: true}], ecg: {rpd_angle: 100, rt_rms_qrs: 0.6}, expect: info, says: [ARVC is suspected]}
  - {name: Confirmed ARVC, facts: {confirmed_arvc: true}, ecg: {rpd_angle: 100}, expect: not-applicable}
  - {name: Confirmation unknown, facts: {confirmed_arvc: unknown}, ecg: {rpd_angle: 100, rt_rms_qrs: 0.6}, expect: info, says: [if ARVC is confirmed]}
  - {name: Family history unknown, facts: {relative_with_arvc: unknown}, ecg: {rpd_angle: 100}, expect: indeterminate}
  - {name: Suspicion unknown, chart: [], facts: {suspected_arvc: unknown}, expect: indeterminate}
  - name: A pathogenic PKP2 variant
    chart: [{kind: observation, code: loinc|69548-6, with: [loinc|LA9633-4, "hgnc|HGNC:9024", loinc|LA6668-3]}]
    ecg: {rpd_angle: 100, rt_rms_qrs: 0.6}
    expect: info
    says: [pathogenic variant]
  - name: A PKP2 variant of uncertain significance
    chart: [{kind: observation, code: loinc|69548-6, with: [loinc|LA9633-4, "hgnc|HGNC:9024", loinc|LA26333-7]}]
    expect: not-applicable
  - name: A PKP2 variant without a classification
    chart: [{kind: observation, code: loinc|69548-6, with: [loinc|LA9633-4, "hgnc|HGNC:9024"]}]
    expect: indeterminate
  - name: The family's variant is absent
    chart: [{kind: observation, code: loinc|69548-6, with: [loinc|LA9634-2, "hgnc|HGNC:9024", loinc|LA6668-3]}]
    expect: not-applicable
  - {name: Age 13, facts: {age: 13}, expect: not-applicable}
  - {name: Age 14, facts: {age: 14}, expect: not-applicable}
  - {name: Age 15, facts: {age: 15}, expect: clear}
  - {name: Age unknown, facts: {age: unknown}, expect: indeterminate}

  - {name: A noisy ECG raises no card, flags: [noisy], ecg: {t_inversion_leads: [V1, V2, V3]}, expect: indeterminate, says: [noisy]}
  - {name: Terminal activation with any wide QRS, flags: [wide_qrs], ecg: {terminal_activation_duration: 80}, expect: clear}
  - name: Terminal activation with incomplete RBBB on record
    chart: [{kind: family_history, code: snomed|281170005}, {code: snomed|251124007}]
    ecg: {terminal_activation_duration: 60}
    expect: clear
  - {name: Both markers at 65, facts: {age: 65}, ecg: {rpd_angle: 100, rt_rms_qrs: 0.6}, expect: info}
  - {name: Both markers at 66, facts: {age: 66}, ecg: {rpd_angle: 100, rt_rms_qrs: 0.6}, expect: clear, row: too-old-for-markers}
  - {name: A Task Force criterion counts at any age, facts: {age: 80}, ecg: {t_inversion_leads: [V1, V2, V3]}, expect: warning}
  - {name: Terminal activation with incomplete RBBB on the ECG, flags: [incomplete_rbbb], ecg: {terminal_activation_duration: 60}, expect: clear}
  - {name: T inversion still counts with it, flags: [incomplete_rbbb], ecg: {t_inversion_leads: [V1, V2, V3]}, expect: warning, row: task-force-major, says: [without complete RBBB]}

  - {name: Pacing cannot be ruled out, flags: [wide_qrs, pacing_possible], ecg: {t_inversion_leads: [V4, V5, V6]}, expect: indeterminate, says: [rule out pacing]}
  - {name: Both markers on one ECG of three, ecg: &both {rpd_angle: 80, rt_rms_qrs: 0.75}, other_ecgs: [{ecg_age_days: 1}, {ecg_age_days: 2}], expect: clear}
  - {name: Both markers on two of three, other_ecgs: [{ecg_age_days: 1, ecg: *both}, {ecg_age_days: 2, ecg: *both}], expect: info, says: [2 of 3 ECGs, of normal ECGs]}
  - {name: New T inversion warns at once, ecg: {t_inversion_leads: [V1, V2, V3]}, other_ecgs: [{ecg_age_days: 1}, {ecg_age_days: 2}], expect: warning}
  - name: Terminal activation in an earlier block does not count
    other_ecgs:
      - {ecg_age_days: 1, flags: [wide_qrs, rbbb], ecg: {terminal_activation_duration: 80}}
      - {ecg_age_days: 2, flags: [incomplete_rbbb], ecg: {terminal_activation_duration: 80}}
    expect: clear

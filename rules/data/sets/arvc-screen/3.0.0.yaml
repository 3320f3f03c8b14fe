id: arvc-screen
version: 3.0.0
status: active
title: ARVC screening
topic: ArvcScreen
priority: 70
definitions: 3.0.0

sources:
  cortez:
    label: Cortez et al., BMC Cardiovasc Disord 2017
    citation: Cortez et al., BMC Cardiovasc Disord 2017, doi:10.1186/s12872-017-0696-x.
    url: https://doi.org/10.1186/s12872-017-0696-x
  task_force:
    label: ARVC Task Force criteria of 2010
    citation: >-
      The ECG criteria of the 2010 ARVC Task Force, as applied in Cortez et al., BMC Cardiovasc Disord 2017,
      doi:10.1186/s12872-017-0696-x.
    url: https://doi.org/10.1186/s12872-017-0696-x

ours:
  - Deciding by the median of the newest usable ECG and the two before it within 30 days. T inversion is read on the newest.
  - The indicators and the suggested referral.
  - A T wave counts as inverted from a depth of 0.1 mV, read after the ST segment.
  - Only both markers together give a card, and a quiet one, since either alone is found in many normal ECGs.
  - The markers give no card over 65, where both are positive in over a quarter of normal ECGs, against a sixth below.
  - >-
    Terminal activation does not count with a wide QRS, or with complete or incomplete RBBB on the ECG or on record. Some
    incomplete blocks are missed on the ECG, so the card still asks for that.
reference_only:
  - QRS of 99 ms, QTc of 451 ms and a spatial peak angle of 50.8 degrees separated the groups poorly.

population: # never the general population
  description: people over 14 with suspected ARVC, a relative with ARVC, or a pathogenic variant in an ARVC gene
  requires:
    all:
      - any: [suspected_arvc, relative_with_arvc, pathogenic_arvc_variant]
      - age > 14 years
  disease_specific: always
  unless:
    - when: confirmed_arvc
      reason: ARVC is already confirmed.
      if_unknown: Diagnoses incomplete; disregard if ARVC is confirmed.

ecg:
  median: {of: 3, within_days: 30, alike: [flag.wide_qrs, flag.incomplete_rbbb], outlasts: {any: [paced, lbbb]}}
  unless:
    - {when: paced, reason: The rhythm is paced.}
    - {when: lbbb, reason: The ECG shows left bundle branch block.}
  needs:
    - {test: not flag.pacing_possible, otherwise: its QRS is wide and it is sampled too slowly to rule out pacing}
    - {test: not flag.noisy, otherwise: the recording is noisy, only_to_fire: true}
    - {test: not poor_recording, otherwise: under half of its beats could be used, only_to_fire: true}

facts:
  inversion_v1_to_v3:
    title: T inversion in V1–V3
    when: {all: [t_inversion_leads includes V1 V2 V3, not rbbb]}
  inversion_v1_v2:
    title: T inversion in V1 and V2
    when: {all: [t_inversion_leads includes V1 V2, not rbbb]}
  inversion_v4_v5_or_v6:
    title: T inversion in V4, V5 or V6
    when: t_inversion_leads includes any of V4 V5 V6
  inversion_v1_to_v4_with_rbbb:
    title: T inversion in V1–V4 with RBBB
    when: {all: [t_inversion_leads includes V1 V2 V3 V4, rbbb]}
  slow_terminal_activation:
    title: prolonged terminal activation
    when:
      all: [long_terminal_activation, not flag.rbbb, not flag.incomplete_rbbb, not flag.wide_qrs, not any_rbbb_on_record]
  minor_inversion:
    title: a minor T-inversion criterion
    when: {any: [inversion_v1_v2, inversion_v4_v5_or_v6, inversion_v1_to_v4_with_rbbb]}
  either_marker:
    title: either marker
    when: {any: [wide_rpd_angle, low_rt_rms_qrs]}
  both_markers:
    title: both markers
    when: {all: [wide_rpd_angle, low_rt_rms_qrs]}

markers:
  long_terminal_activation: {label: Terminal activation, test: terminal_activation_duration >= 55 ms}
  wide_rpd_angle:
    label: Right-precordial QRS-T angle
    test: rpd_angle >= 70.2 deg
    published:
      study: 66 patients with ARVC against 66 controls
      sensitivity: 72.7 %
      specificity: 94.0 %
  low_rt_rms_qrs:
    label: Right-precordial QRS magnitude
    test: rt_rms_qrs <= 0.81 mV
    published:
      study: 66 patients with ARVC against 66 controls
      sensitivity: 51.5 %
      specificity: 92.4 %

percent_of_normal_ecgs:
  long_terminal_activation: 3
  either_marker: 52
  both_markers: 18

all_cards:
  indicator: warning
  action: consider specialist review
  source: task_force
  notes:
    - {when: sudden_death_in_family, text: "**Sudden death in the family.**"}
    - {when: suspected_arvc, text: ARVC is suspected.}
    - {when: relative_with_arvc, text: A relative has ARVC.}
    - {when: pathogenic_arvc_variant, text: Carries a pathogenic variant in an ARVC gene.}
  evidence: >-
    Task Force criteria of 2010, read automatically; the ECG alone does not make the diagnosis. Epsilon waves and late
    potentials were not assessed.
  suggestions:
    - {label: Refer to cardiology for ARVC assessment, order: cardiology_referral, unless: cardiology_referral_ordered}

rows:
  - id: task-force-major
    when: inversion_v1_to_v3
    card:
      summary: T-wave inversion in V1–V3, a major criterion for ARVC
      findings:
        - text: "**T inverted in {t_inversion_leads}**, without complete RBBB."
        - &terminal_activation
          when: slow_terminal_activation
          text: "Also minor: terminal activation {terminal_activation_duration} (cut-off {long_terminal_activation:cut_off})."
        - &not_assessed {text: Epsilon waves and late potentials were not assessed.}

  - id: task-force-minor-inversion
    when: minor_inversion
    card:
      summary: Chest-lead T-wave inversion, a minor criterion for ARVC
      findings:
        - {when: not rbbb, text: "**T inverted in {t_inversion_leads}**, without complete RBBB."}
        - {when: rbbb is not known, text: "**T inverted in {t_inversion_leads}.**"}
        - {when: rbbb, text: "**T inverted in {t_inversion_leads}**, with RBBB."}
        - *terminal_activation
        - *not_assessed

  - id: task-force-minor-activation
    when: slow_terminal_activation
    card:
      summary: Slow S upstroke in V1–V3, a minor criterion for ARVC
      markers: [long_terminal_activation]
      findings:
        - text: Also seen in {long_terminal_activation:percent_of_normal_ecgs} of normal ECGs. Disregard with any RBBB pattern.
        - *not_assessed

  - id: bundle-branch-block
    when: rbbb
    reason: No Task Force ECG criterion is met, and the two markers do not apply in bundle branch block.

  - id: too-old-for-markers
    when: age > 65 years
    reason: No Task Force ECG criterion is met, and the two markers are not used over 65. That does not rule ARVC out.

  - id: both-markers
    when: both_markers
    card:
      indicator: info
      summary: Two research markers of ARVC, but no Task Force ECG criterion
      action: note at next screening
      source: cortez
      markers: [wide_rpd_angle, low_rt_rms_qrs]
      findings:
        - text: Both are also seen in {both_markers:percent_of_normal_ecgs} of normal ECGs.
      evidence: >-
        One study of 66 patients against 66 controls. Its combined test, which we read as either marker: sensitivity
        81.8 %, specificity 90.9 %, OR 45.0 (15.8–128.2). That specificity does not carry over: as this service measures,
        {either_marker:percent_of_normal_ecgs} of normal ECGs have either marker. Epsilon waves and late potentials were
        not assessed.
      suggestions: []

  - id: one-marker
    when: either_marker
    reason: No Task Force ECG criterion is met, and one marker alone is common in normal ECGs. That does not rule ARVC out.

otherwise: No Task Force ECG criterion is met and both markers are negative, which does not rule ARVC out.

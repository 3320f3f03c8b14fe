id: arvc-screen
version: 1.0.0
status: active
title: ARVC screening
topic: ArvcScreen
priority: 70
definitions: 1.0.0

sources:
  cortez:
    label: Cortez 2017
    citation: Cortez et al., BMC Cardiovasc Disord 2017, doi:10.1186/s12872-017-0696-x.
    url: https://doi.org/10.1186/s12872-017-0696-x
  task_force:
    label: Task Force criteria of 2010, as used in Cortez 2017
    citation: The ECG criteria of the 2010 ARVC Task Force, as applied in Cortez 2017.
    url: https://doi.org/10.1186/s12872-017-0696-x

ours:
  - The indicators and the suggested referral.
  - A T wave counts as inverted from a depth of 0.1 mV, read after the ST segment.
  - We read the paper's "combined" test as either marker, since it is more sensitive than each alone.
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
      if_unknown: The list of diagnoses was incomplete; disregard this card if ARVC is already confirmed.

ecg:
  unless:
    - {when: paced, reason: The rhythm is paced.}
    - {when: lbbb, reason: The ECG shows left bundle branch block.}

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
    when: {all: [long_terminal_activation, not rbbb]}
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
  long_terminal_activation: {label: Terminal activation duration, test: terminal_activation_duration >= 55 ms}
  wide_rpd_angle: {label: Right-precordial QRS-T (RPD) angle, test: rpd_angle >= 70.2 deg}
  low_rt_rms_qrs: {label: Right-precordial QRS magnitude, test: rt_rms_qrs <= 0.81 mV}

percent_of_normal_ecgs:
  long_terminal_activation: 3
  either_marker: 39
  both_markers: 11

all_cards:
  indicator: warning
  notes:
    - {when: suspected_arvc, text: Screened because ARVC is suspected.}
    - {when: relative_with_arvc, text: Screened because a relative has ARVC.}
    - {when: pathogenic_arvc_variant, text: Screened because of a pathogenic variant in an ARVC gene.}
    - {when: sudden_death_in_family, text: Sudden death in the family is on record.}
  consider: specialist review for ARVC.
  suggestions:
    - {label: Refer to cardiology for ARVC assessment, order: cardiology_referral, unless: cardiology_referral_ordered}

rows:
  - id: task-force-major
    when: inversion_v1_to_v3
    card:
      summary: "Major ECG criterion for ARVC: T-wave inversion in V1–V3 without RBBB"
      source: task_force
      findings:
        - text: "**Major: T inversion in V1–V3 or beyond, without RBBB.** Inverted: {t_inversion_leads}."
        - when: slow_terminal_activation
          text: >-
            **Minor: terminal activation duration {terminal_activation_duration}**
            (cut-off {long_terminal_activation:cut_off}).
      evidence: >-
        Task Force criteria of 2010, read automatically; the ECG alone does not make the diagnosis. Epsilon waves and
        late potentials were not assessed.

  - id: task-force-minor-inversion
    when: minor_inversion
    card:
      summary: "Minor ECG criterion for ARVC: T-wave inversion in the chest leads"
      source: task_force
      findings:
        - {when: inversion_v1_v2, text: "**Minor: T inversion in V1 and V2, without RBBB.**"}
        - {when: inversion_v1_to_v4_with_rbbb, text: "**Minor: T inversion in V1–V4, with RBBB.**"}
        - when: {all: [inversion_v4_v5_or_v6, not inversion_v1_to_v4_with_rbbb]}
          text: "**Minor: T inversion in V4, V5 or V6.**"
        - text: "Inverted: {t_inversion_leads}."
        - when: slow_terminal_activation
          text: >-
            **Minor: terminal activation duration {terminal_activation_duration}**
            (cut-off {long_terminal_activation:cut_off}).
      evidence: >-
        Task Force criteria of 2010, read automatically; the ECG alone does not make the diagnosis. Epsilon waves and
        late potentials were not assessed.

  - id: task-force-minor-activation
    when: slow_terminal_activation
    card:
      summary: "Minor ECG criterion for ARVC: terminal activation duration {terminal_activation_duration} without RBBB"
      source: task_force
      markers: [long_terminal_activation]
      evidence: >-
        Task Force criteria of 2010, read automatically; the ECG alone does not make the diagnosis. As this service measures,
        {long_terminal_activation:percent_of_normal_ecgs} of normal ECGs reach this cut-off. Epsilon waves and late
        potentials were not assessed.

  - id: bundle-branch-block
    when: rbbb
    reason: No Task Force ECG criterion is met, and the two markers do not apply in bundle branch block.

  - id: both-markers
    when: both_markers
    card:
      summary: "Both ARVC markers are positive: RPD angle {rpd_angle}, right-precordial QRS {rt_rms_qrs}"
      markers: [wide_rpd_angle, low_rt_rms_qrs]
      evidence: >-
        One study of 66 patients against 66 controls. Its combined test, which we read as either marker: sensitivity
        81.8 %, specificity 90.9 %, OR 45.0 (15.8–128.2). As this service measures,
        **{either_marker:percent_of_normal_ecgs} of normal ECGs have either marker and
        {both_markers:percent_of_normal_ecgs} both**. Epsilon waves and late potentials were not assessed.

  - id: one-marker
    when: either_marker
    card:
      indicator: info
      summary: "One of two ARVC markers is positive: RPD angle {rpd_angle}, right-precordial QRS {rt_rms_qrs}"
      markers: [wide_rpd_angle, low_rt_rms_qrs]
      consider: this at the next ARVC screening. One marker alone is weak evidence.
      evidence: >-
        One study of 66 patients against 66 controls. Sensitivity and specificity: angle 72.7 % and 94.0 %, magnitude
        51.5 % and 92.4 %, combined (we read it as either) 81.8 % and 90.9 %. As this service measures,
        **{either_marker:percent_of_normal_ecgs} of normal ECGs have either marker**. Epsilon waves and late potentials
        were not assessed.
      suggestions: []

otherwise: No Task Force ECG criterion is met and both markers are negative, which does not rule ARVC out.

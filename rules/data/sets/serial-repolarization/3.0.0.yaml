id: serial-repolarization
version: 3.0.0
status: active
title: Repolarization under repeated recording
topic: SerialRepolarization
priority: 20
definitions: 3.0.0

sources:
  kesek:
    label: Kesek, doctoral thesis, Uppsala University
    citation: M. Kesek, doctoral thesis on QT dispersion and nondipolar T-wave content, Uppsala University.

ours:
  - Repeated recording means 30 valid ECGs over at least an hour.
  - Acute coronary syndrome without ST elevation counts as chest pain.
  - Any QRS of 120 ms or more counts as a conduction block.
  - Two hours of recording means valid ECGs that span 1.75 hours.
  - Sinus rhythm, and the absence of block in ST-elevation infarction, must hold in the newest ECG and in 90 % of the series.
  - An ECG that is merely too old raises no ECG quality card, since a new one could give only an info card.
reference_only:
  - One ECG's QT dispersion predicted nothing, and never fires.
  - The thesis (548, 800 and 211 patients) finds none of its markers ready for clinical decisions.

population:
  description: adults with chest pain or acute coronary syndrome under repeated recording
  requires:
    all:
      - series.recordings is known
      - series.recordings >= 30
      - any: [chest_pain, acute_coronary_syndrome]
      - adult
  disease_specific: always

ecg:
  report_too_old: never
  unless:
    - {when: paced, reason: The rhythm is paced.}
    - {when: {any: [lbbb, rbbb]}, reason: The ECG shows bundle branch block.}
  needs:
    - {test: not flag.pacing_possible, otherwise: its QRS is wide and it is sampled too slowly to rule out pacing}
    - {test: not flag.noisy, otherwise: the recording is noisy, only_to_fire: true}
    - {test: not poor_recording, otherwise: under half of its beats could be used, only_to_fire: true}

facts:
  dispersion_series:
    title: enough ECGs with a valid QT dispersion
    when:
      all:
        - series.qt_dispersion_mean is known
        - series.qt_dispersion_recordings >= 30
        - series.qt_dispersion_duration >= 1 h
  residuum_series: # the change from hour to hour exists only once a second hour is recorded
    title: two hours of valid T-wave residua
    when:
      all:
        - series.twr_absolute_hour_change is known
        - series.twr_absolute_recordings >= 30

markers:
  high_mean_dispersion: {label: Mean QT dispersion, test: series.qt_dispersion_mean >= 40 ms}

rows:
  - id: st-elevation-unsuitable
    when:
      all:
        - st_elevation_infarction
        - any: [not residuum_series, qrs_duration >= 120 ms, series.wide_qrs_share > 10 %]
    outcome: not-applicable
    reason: The trend in ST-elevation infarction needs two hours of valid ECGs without conduction block.

  - id: residuum-trend
    when: st_elevation_infarction
    card:
      indicator: info
      summary: T-wave residuum trend in STEMI, for research only
      action: judge by ST resolution
      findings:
        - text: >-
            Median residuum: {series.twr_absolute_first_hour} in the first hour, {series.twr_absolute_second_hour} in the
            second, **change {series.twr_absolute_hour_change}**. There is no cut-off.
        - text: From {series.twr_absolute_recordings} ECGs.
      evidence: >-
        In 177 thrombolysed patients it fell with early ST resolution (median change -8,000) and not without (+700);
        this service's scale is inferred to match. The author finds it not ready for clinical decisions.

  - id: dispersion-unsuitable
    when: {any: [not dispersion_series, not sinus_rhythm, series.non_sinus_share > 10 %]}
    outcome: not-applicable
    reason: Mean QT dispersion needs sinus rhythm and enough valid ECGs over time.

  - id: mean-dispersion
    when: high_mean_dispersion
    card:
      indicator: info
      summary: Raised QT dispersion over serial ECGs, a weak risk marker
      action: use as background only
      markers: [high_mean_dispersion]
      findings:
        - text: From {series.qt_dispersion_recordings} ECGs. Half of patients with chest pain reach the cut-off.
        - text: It never rules infarction in or out.
      evidence: >-
        548 patients with chest pain: 19 of 277 at or above the cut-off (the cohort's median) died, against 5 of 271
        below, in a median of six months. It added nothing to heart rate, T inversion and ST depression, and found low
        risk better than high. The author finds it not ready for clinical decisions. We have no series of normal
        ECGs to give a rate for.

otherwise: Mean QT dispersion is below the cut-off, which never rules out infarction.

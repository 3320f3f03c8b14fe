base:
  chart: [{code: icd10|R07.9, days_before_ecg: 0}]
  facts: {age: 60}
  ecg: {sinus_rhythm: true, qrs_duration: 96}
  series:
    recordings: 130
    non_sinus_share: 0
    wide_qrs_share: 0
    qt_dispersion_recordings: 120
    qt_dispersion_duration: 2.15
    qt_dispersion_mean: 52
    twr_absolute_recordings: 130
    twr_absolute_first_hour: 24000
    twr_absolute_second_hour: 15500
    twr_absolute_hour_change: -8500

cases:
  - {name: A high mean dispersion, expect: info, row: mean-dispersion, says: ["**Mean QT dispersion 52 ms** (cut-off ≥ 40 ms).", Ischaemia is not assessed], evidence_says: [19 of 277]}
  - {name: Just below the cut-off, series: {qt_dispersion_mean: 39.9}, expect: clear, says: [never rules out infarction]}
  - {name: Exactly on the cut-off, series: {qt_dispersion_mean: 40}, expect: info, says: [close to the cut-off]}
  - {name: One ECG never fires, series: {recordings: unknown}, expect: not-applicable}
  - {name: 29 ECGs, series: {recordings: 29}, expect: not-applicable}
  - {name: 30 valid ECGs, series: {recordings: 30, qt_dispersion_recordings: 30}, expect: info}
  - {name: 29 valid ECGs, series: {qt_dispersion_recordings: 29}, expect: not-applicable}
  - {name: Exactly an hour, series: {qt_dispersion_duration: 1}, expect: info}
  - {name: Just under an hour, series: {qt_dispersion_duration: 0.99}, expect: not-applicable}
  - {name: No valid dispersion, series: {qt_dispersion_mean: unknown}, expect: not-applicable}
  - {name: Not sinus rhythm, ecg: {sinus_rhythm: false}, expect: not-applicable}
  - {name: A tenth of the series not in sinus rhythm, series: {non_sinus_share: 10}, expect: info}
  - {name: More than a tenth, series: {non_sinus_share: 10.1}, expect: not-applicable}
  - {name: LBBB, flags: [lbbb], expect: not-applicable}
  - {name: RBBB, flags: [rbbb], expect: not-applicable}
  - {name: Infarction without ST elevation, chart: [{code: icd10|I21.4, days_before_ecg: 0}], expect: info, row: mean-dispersion}
  - {name: ST elevation unknown, facts: {st_elevation_infarction: unknown}, series: {qt_dispersion_mean: 30}, expect: indeterminate}
  - {name: Chest pain last month, chart: [{code: icd10|R07.9, days_before_ecg: 30}], expect: not-applicable}
  - {name: Undated chest pain, chart: [{code: icd10|R07.9}], expect: indeterminate}
  - {name: Age 17, facts: {age: 17}, expect: not-applicable}
  - {name: Age 18, facts: {age: 18}, expect: info}
  - {name: Age unknown, facts: {age: unknown}, expect: indeterminate}

  - name: ST-elevation infarction gets the trend and never the dispersion
    chart: [{code: icd10|I21.0, days_before_ecg: 0}]
    expect: info
    row: residuum-trend
    says: [-8500 µV², 24000 µV², no cut-off]
    never_says: [dispersion]
  - {name: A rise is reported too, facts: {st_elevation_infarction: true}, series: {twr_absolute_second_hour: 24700, twr_absolute_hour_change: 700}, expect: info}
  - {name: No second hour, facts: {st_elevation_infarction: true}, series: {twr_absolute_hour_change: unknown}, expect: not-applicable}
  - {name: 29 valid residua, facts: {st_elevation_infarction: true}, series: {twr_absolute_recordings: 29}, expect: not-applicable}
  - {name: 30 valid residua, facts: {st_elevation_infarction: true}, series: {twr_absolute_recordings: 30}, expect: info}
  - {name: QRS just below the limit, facts: {st_elevation_infarction: true}, ecg: {qrs_duration: 119.9}, expect: info}
  - {name: QRS exactly on it, facts: {st_elevation_infarction: true}, ecg: {qrs_duration: 120}, expect: not-applicable}
  - {name: A tenth of the series with a wide QRS, facts: {st_elevation_infarction: true}, series: {wide_qrs_share: 10}, expect: info}
  - {name: A block that has passed, facts: {st_elevation_infarction: true}, series: {wide_qrs_share: 10.1}, expect: not-applicable}

  - {name: A noisy ECG raises no card, flags: [noisy], expect: indeterminate, says: [noisy]}

  - {name: Pacing cannot be ruled out, flags: [wide_qrs, pacing_possible], expect: indeterminate, says: [rule out pacing]}

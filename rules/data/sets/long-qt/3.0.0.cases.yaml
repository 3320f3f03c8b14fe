base: # a man with the syndrome
  facts: {age: 40, sex: male, long_qt_syndrome: true}
  ecg: {qtc_bazett: 430, qtc_fridericia: 420, qt_interval: 400, heart_rate: 70, qrs_duration: 90, t_vector_magnitude: 0.5}

cases:
  - {name: No such diagnosis, facts: {long_qt_syndrome: false}, ecg: {qtc_bazett: 520}, expect: not-applicable}
  - {name: A man just under his limit, ecg: {qtc_bazett: 459.9}, expect: clear}
  - {name: On it, ecg: {qtc_bazett: 460}, expect: info, row: prolonged, says: [Prolonged QTc of 460 ms], never_says: [orderline]}
  - {name: A woman just under hers, facts: {sex: female}, ecg: {qtc_bazett: 469.9}, expect: clear}
  - {name: A woman on it, facts: {sex: female}, ecg: {qtc_bazett: 470}, expect: info}
  - {name: A girl just under hers, facts: {sex: female, age: 9}, ecg: {qtc_bazett: 459.9}, expect: clear}
  - {name: A girl on it, facts: {sex: female, age: 9}, ecg: {qtc_bazett: 460}, expect: info}
  - {name: Just under 500 ms, ecg: {qtc_bazett: 499.9}, expect: info}
  - {name: Markedly prolonged, ecg: {qtc_bazett: 500}, expect: warning, row: very-long, suggestions: 4, says: [QTc (Bazett) 500 ms]}
  - {name: Under 60/min the longer formula decides, ecg: {qt_interval: 560, heart_rate: 45, qtc_bazett: 485, qtc_fridericia: 509}, expect: warning, says: [QTc (Fridericia) 509 ms]}
  - {name: A QT of 666 ms at 31/min, ecg: {qt_interval: 666, heart_rate: 31, qtc_bazett: 479, qtc_fridericia: 534, qrs_duration: 140}, expect: warning, says: [QT of 666 ms]}
  - {name: A stated QTc alone, flags: [cart_values, lone_qt], ecg: {qtc_stated: 520, qtc_bazett: unknown, qtc_fridericia: unknown, qt_interval: unknown, heart_rate: unknown}, expect: warning}

  - {name: A rate of 100, ecg: {qtc_bazett: 510, heart_rate: 100}, expect: warning}
  - {name: A faster one, ecg: {qtc_bazett: 510, heart_rate: 100.1}, expect: info, row: qtc-overstates, says: ["By Fridericia: 420 ms"]}
  - {name: Long even so, ecg: {qtc_bazett: 560, qtc_fridericia: 505, heart_rate: 110}, expect: warning, row: very-long}
  - {name: A wide QRS, ecg: {qtc_bazett: 510, qrs_duration: 120}, expect: info, row: qtc-overstates}
  - {name: Paced, flags: [paced], ecg: {qtc_bazett: 510}, expect: info, says: [Paced rhythm]}

  - {name: A carrier with a low T wave, facts: &carrier {sex: female, kcnh2_variant: true}, ecg: {qtc_bazett: 480, t_vector_magnitude: 0.30}, expect: warning, row: prolonged-with-low-t-wave, says: [close to the cut-off], never_says: [orderline]}
  - {name: The same with a wide QRS, facts: *carrier, ecg: {qtc_bazett: 480, t_vector_magnitude: 0.2, qrs_duration: 130}, expect: warning}
  - {name: A T wave just higher, facts: *carrier, ecg: {qtc_bazett: 480, t_vector_magnitude: 0.301}, expect: info}

  - {name: No QT on a readable ECG, ecg: &no_qt {qtc_bazett: unknown, qtc_fridericia: unknown, qt_interval: unknown}, expect: info, row: measure-by-hand}
  - {name: No QT on a noisy one, flags: [noisy], ecg: *no_qt, expect: indeterminate}
  - {name: Uncertain, flags: [qt_uncertain], other_qt_ms: 520, expect: info, row: uncertain, says: [Uncertain QTc of 430 or 559 ms]}
  - {name: Uncertain with both readings long, flags: [qt_uncertain], other_qt_ms: 440, ecg: {qtc_bazett: 510}, expect: warning, says: [510 or 561 ms]}
  - {name: A ventricular tachycardia gets no word about QT, flags: [wide_tachycardia], ecg: *no_qt, expect: indeterminate}
  - {name: Nor does it take away the warning before it, flags: [wide_tachycardia], ecg: *no_qt, other_ecgs: [&long {ecg_age_days: 0.25, ecg: {qtc_bazett: 540}}], expect: warning}
  - {name: Nor does a QT in doubt, ecg: *no_qt, other_ecgs: [*long], expect: warning, says: [weaker reading]}
  - {name: Nor does an ECG at 150/min, ecg: {heart_rate: 150, qtc_bazett: 480}, other_ecgs: [*long], expect: warning}

  - {name: A rise of 60 ms, ecg: {qtc_bazett: 490}, other_ecgs: [{ecg_age_days: 3}], expect: info, says: ["**Up 60 ms** from 430 ms"], never_says: [Previous]}
  - {name: A smaller one, ecg: {qtc_bazett: 489.9}, other_ecgs: [{ecg_age_days: 3}], expect: info, says: ["Previous ECG (2030-06-12): 430 ms"], never_says: ["Up "]}
  - {name: Low potassium, ecg: {qtc_bazett: 520}, chart: [{kind: observation, code: loinc|2823-3, value: 3.1 mmol/L, days_before_ecg: 2}], expect: warning, says: ["**Low potassium: 3.1"]}

  - name: The manual's example
    ecg: {qt_interval: 500, heart_rate: 65, qtc_fridericia: 514, qtc_bazett: 520}
    chart: [{kind: observation, code: loinc|2823-3, value: 4.1 mmol/L, days_before_ecg: 0}]
    expect: warning

base:
  facts: {age: 50}
  ecg: {qtc_fridericia: 420, qtc_bazett: 425, qt_interval: 410, heart_rate: 64, qrs_duration: 90}

cases:
  - {name: A normal QTc, expect: clear}
  - {name: Just below 500 ms, ecg: {qtc_fridericia: 499.9}, expect: clear}
  - name: Exactly on it
    ecg: {qtc_fridericia: 500}
    expect: warning
    row: long
    suggestions: 3
    says: ["Prolonged QTc of 500 ms: check QT by hand", "**QTc (Fridericia) 500 ms** (cut-off ≥ 500 ms)", No listed QT drug recorded]
    never_says: [orderline, "550"]
  - {name: QRS just below 120 ms, ecg: {qtc_fridericia: 530, qrs_duration: 119.9}, expect: warning}
  - {name: QRS unknown, ecg: {qtc_fridericia: 530, qrs_duration: unknown}, expect: warning}
  - {name: A wide QRS just below its limit, ecg: {qtc_fridericia: 549.9, qrs_duration: 120}, expect: clear}
  - {name: A wide QRS on it, ecg: {qtc_fridericia: 550, qrs_duration: 120}, expect: warning, says: [cut-off ≥ 550 ms]}
  - {name: Paced, flags: [paced], ecg: {qtc_fridericia: 540}, expect: clear}
  - name: A QT of 600 ms at any width
    ecg: {qt_interval: 600, heart_rate: 31, qtc_fridericia: 481, qtc_bazett: 431, qrs_duration: 150}
    expect: warning
    says: [Prolonged QT of 600 ms, or QT ≥ 600 ms]
  - {name: Just under it, ecg: {qt_interval: 599.9, heart_rate: 31, qtc_fridericia: 481, qtc_bazett: 431}, expect: clear}
  - {name: The same without a rate, flags: [cart_values], ecg: {qt_interval: 620, heart_rate: unknown, qtc_fridericia: unknown, qtc_bazett: unknown}, expect: warning, says: [QT of 620 ms]}
  - {name: Bazett does not decide at 18, facts: {age: 18}, ecg: {qtc_bazett: 540}, expect: clear}
  - {name: It does at 17, facts: {age: 17}, ecg: {qtc_bazett: 500}, expect: warning, says: [QTc (Bazett) 500 ms]}
  - {name: But not where it is the shorter, facts: {age: 17}, ecg: {qt_interval: 560, heart_rate: 45, qtc_bazett: 485, qtc_fridericia: 509}, expect: warning, says: [QTc (Fridericia) 509 ms]}
  - {name: Age unknown, facts: {age: unknown}, ecg: {qtc_fridericia: 540}, expect: warning}
  - name: A stated QTc alone
    flags: [cart_values, lone_qt]
    ecg: &stated {qtc_stated: 560, qtc_fridericia: unknown, qtc_bazett: unknown, qt_interval: unknown, heart_rate: unknown, qrs_duration: unknown}
    other_ecgs: [{ecg_age_days: 20}]
    expect: warning
    says: [Stated QTc 560 ms]
  - {name: A stated Bazett alone, flags: [cart_values], ecg: {qtc_bazett: 510, qtc_fridericia: unknown, qt_interval: unknown}, expect: warning}
  - {name: An ECG of 30 days, ecg: {qtc_fridericia: 540}, ecg_age_days: 30, expect: warning}
  - {name: An older one, ecg: {qtc_fridericia: 540}, ecg_age_days: 30.1, expect: indeterminate}

  - {name: A QT that has recovered, other_ecgs: [&long {ecg_age_days: 0.25, ecg: {qtc_fridericia: 540}}], expect: clear}
  - {name: A strip does not show that, flags: [few_leads], other_ecgs: [*long], expect: warning, says: [weaker reading]}
  - {name: Nor does a lone QT, flags: [cart_values, lone_qt], other_ecgs: [*long], expect: warning}
  - {name: Nor does an ECG at 150/min, ecg: {heart_rate: 150}, other_ecgs: [*long], expect: warning}
  - {name: One just slower does, ecg: {heart_rate: 149.9}, other_ecgs: [*long], expect: clear}
  - {name: Nor does an ECG without a QT, ecg: {qtc_fridericia: unknown, qtc_bazett: unknown, qt_interval: unknown}, other_ecgs: [*long], expect: warning, says: [A newer ECG could not be used]}
  - {name: One lone QT does not undo another, flags: [cart_values, lone_qt], other_ecgs: [{ecg_age_days: 0.02, flags: [cart_values, lone_qt], ecg: *stated}], expect: warning}
  - {name: A full ECG does, other_ecgs: [{ecg_age_days: 0.02, flags: [cart_values, lone_qt], ecg: *stated}], expect: clear}
  - {name: Of two long ones the longer is shown, flags: [cart_values, lone_qt], ecg: {qtc_fridericia: 640}, other_ecgs: [*long], expect: warning, says: [of 640 ms]}
  - {name: Also if it is the older, flags: [cart_values, lone_qt], ecg: {qtc_fridericia: 510}, other_ecgs: [*long], expect: warning, says: [of 540 ms]}
  - {name: A strip can raise the card, flags: [few_leads], ecg: {qtc_fridericia: 540}, other_ecgs: [{ecg_age_days: 1}], expect: warning, says: [From few leads]}
  - {name: The cart's longer QT decides, cart: {qt_interval: 530, qtc_fridericia: 540}, expect: warning, says: [the longer decides]}

  - {name: Uncertain with both readings long, flags: [qt_uncertain], other_qt_ms: 560, ecg: &at_60 {qt_interval: 520, qtc_fridericia: 520, qtc_bazett: 520}, expect: warning, row: long, says: [Prolonged QTc of 520 or 560 ms]}
  - {name: Only the first long, flags: [qt_uncertain], other_qt_ms: 430, ecg: *at_60, expect: info, row: long-by-one-reading, says: [Uncertain QTc of 430 or 520 ms]}
  - {name: Only the second long, flags: [qt_uncertain], other_qt_ms: 654, ecg: {qt_interval: 429, qtc_fridericia: 429}, expect: info, says: ["QTc of 429 or 654 ms: measure QT by hand"]}
  - {name: Neither long, flags: [qt_uncertain], other_qt_ms: 450, expect: indeterminate}
  - {name: Long with no second reading, flags: [qt_uncertain], ecg: *at_60, expect: warning}
  - {name: An uncertain QT does not soften a sure one, flags: [qt_uncertain], other_qt_ms: 430, ecg: *at_60, other_ecgs: [*long], expect: warning, says: [540 ms]}

  - name: A rise on dofetilide
    chart: &dofetilide [{kind: medication, name: Dofetilide, days_before_ecg: 1}]
    ecg: {qtc_fridericia: 460.4}
    other_ecgs: &loading [{ecg_age_days: 0.5, ecg: {qtc_fridericia: 450}}, {ecg_age_days: 1.1, ecg: {qtc_fridericia: 400}}, {ecg_age_days: 9, ecg: {qtc_fridericia: 360}}]
    expect: warning
    row: rise-on-dofetilide
    says: ["QTc of 460 ms, up 15.1 % on dofetilide", from 400 ms]
  - {name: Exactly 15 %, chart: *dofetilide, ecg: {qtc_fridericia: 460}, other_ecgs: *loading, expect: clear}
  - {name: The same rise on another drug, chart: [{kind: medication, name: Sotalol, days_before_ecg: 1}], ecg: {qtc_fridericia: 480}, other_ecgs: *loading, expect: clear}
  - {name: A weak ECG is no baseline, chart: *dofetilide, ecg: {qtc_fridericia: 480}, other_ecgs: [{ecg_age_days: 1.1, flags: [cart_values, lone_qt], ecg: {qtc_fridericia: 440}}, {ecg_age_days: 2, ecg: {qtc_fridericia: 390}}], expect: warning, says: [from 390 ms]}
  - {name: Unless there is no other, chart: *dofetilide, ecg: {qtc_fridericia: 480}, other_ecgs: [{ecg_age_days: 1.1, flags: [cart_values, lone_qt], ecg: {qtc_fridericia: 390}}], expect: warning}
  - {name: No ECG from before it, chart: *dofetilide, ecg: {qtc_fridericia: 480}, other_ecgs: [{ecg_age_days: 0.5, ecg: {qtc_fridericia: 400}}], expect: clear}

  - {name: A rise of 60 ms, ecg: {qtc_fridericia: 510}, other_ecgs: [{ecg_age_days: 3, ecg: {qtc_fridericia: 450}}], expect: warning, says: ["**Up 60 ms** from 450 ms (2030-06-12)"], never_says: [Previous]}
  - {name: A smaller one, ecg: {qtc_fridericia: 509.9}, other_ecgs: [{ecg_age_days: 3, ecg: {qtc_fridericia: 450}}], expect: warning, says: ["Previous ECG (2030-06-12): 450 ms"], never_says: ["Up "]}
  - name: All that makes it worse stays on the card
    ecg: {qtc_fridericia: 574}
    chart:
      - {kind: medication, name: Quetiapine}
      - {kind: observation, code: loinc|2823-3, value: 3.5 mmol/L, days_before_ecg: 2}
      - {kind: observation, code: loinc|19123-9, value: 1.6 mg/dL, days_before_ecg: 2}
      - {code: icd10|R55}
      - {code: icd10|I47.21}
    expect: warning
    says: ["**QT drugs: quetiapine.**", "**Low potassium: 3.5", "**Low magnesium: 1.6", Syncope, Torsade]
  - {name: Normal electrolytes, ecg: {qtc_fridericia: 540}, chart: [{kind: observation, code: loinc|2823-3, value: 3.6 mmol/L, days_before_ecg: 2}], expect: warning, says: [Potassium 3.6, magnesium unknown], never_says: [Low]}
  - name: Ischaemia is in the detail
    ecg: {qtc_fridericia: 540}
    facts: {possible_ischaemia: true}
    expect: warning
    says: ["Prolonged QTc of 540 ms: check", Ischaemia is not assessed]
    never_says: [Ischaemia not assessed]
  - {name: Known long QT syndrome has its own card, chart: [{code: icd10|I45.81}], ecg: {qtc_fridericia: 540, qtc_bazett: 545}, beside: [long-qt@3.0.0], expect: not-applicable, gives_way_to: long-qt}

  - name: The manual's example
    ecg: {qt_interval: 520, heart_rate: 60, qtc_fridericia: 520, qtc_bazett: 520}
    other_ecgs: [{ecg_age_days: 23}]
    chart:
      - {kind: medication, name: Citalopram}
      - {kind: observation, code: loinc|2823-3, value: 3.2 mmol/L, days_before_ecg: 0}
    expect: warning

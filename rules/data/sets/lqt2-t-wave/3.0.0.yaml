id: lqt2-t-wave
version: 3.0.0
status: active
title: T wave in LQT2
topic: Lqt2TWave
priority: 85
gives_way_to: [LongQt, ProlongedQt]
definitions: 3.0.0

sources:
  cortez:
    label: Cortez et al., T-wave morphology in KCNH2 carriers
    citation: >-
      Cortez et al., Quantitative T-wave morphology assessment from surface ECG is linked with cardiac events risk in
      genotype-positive KCNH2 mutation carriers with normal QTc values. Figures from paper IV of D. Cortez's doctoral
      thesis, Lund University.
    url: https://portal.research.lu.se/portal/en/publications/quantitative-twave-morphology-assessment-from-surface-ecg-is-linked-with-cardiac-events-risk-in-genotypepositive-kcnh2-mutation-carriers-with-normal-qtc-values(8b7d4ce0-a4bc-443b-a22f-fa3ef7dd86ee).html

ours:
  - Deciding by the median of the newest usable ECG and the two before it within 30 days.
  - The indicators, the suggested referral, and the card for long QT syndrome of unknown genotype.
  - A KCNH2 variant without a classification counts, and the card says so.
reference_only:
  - The study's limit for a normal QTc was 470 ms in women and 460 ms in men.
  - Men had too few events to show anything (HR 0.99, 0.17–5.95).
  - Sex-specific medians (0.27 mV in women, 0.37 mV in men) gave the same picture.

population:
  description: adults with a KCNH2 variant, or with long QT syndrome of unknown genotype
  requires:
    all:
      - any: [kcnh2_variant, long_qt_syndrome]
      - adult
  disease_specific: sex is female
  unless:
    - when: sex is male
      reason: In men the study had too few events to show anything.
    - when: {all: [other_long_qt_genotype, not kcnh2_variant]}
      reason: The long QT syndrome has another genotype.
      if_unknown: Genetic results incomplete.

ecg:
  median: {of: 3, within_days: 30, alike: [qt_in_doubt]}
  unless:
    - when: {all: [not qt_in_doubt, qtc_bazett >= 470 ms]}
      reason: The QTc is prolonged, which is the subject of the long-qt rule set.
  needs:
    - test: {any: [qt_in_doubt, baseline_movement < 0.1 mV]}
      otherwise: the baseline moves by {baseline_movement}, too much to measure the T wave
    - {test: not flag.noisy, otherwise: the recording is noisy, only_to_fire: true}
    - {test: not poor_recording, otherwise: under half of its beats could be used, only_to_fire: true}

markers:
  low_twvm:
    label: T-wave vector magnitude
    test: t_vector_magnitude <= 0.30 mV
    published:
      study: the women among 113 KCNH2 carriers; a first cardiac event
      hazard_ratio: 3.18 (1.08–9.40)

percent_of_normal_ecgs:
  low_twvm: 17

all_cards:
  markers: [low_twvm]
  findings:
    - text: Also seen in {low_twvm:percent_of_normal_ecgs} of normal ECGs.
    - text: QTc (Bazett) {qtc_bazett}, not prolonged.
  evidence: >-
    One retrospective study of 113 KCNH2 carriers, none with several mutations. In women, a first cardiac event (mostly
    syncope): HR 3.18 (1.08–9.40) against carriers above the cut-off.

rows:
  - id: measure-by-hand
    when: qt_in_doubt
    card:
      indicator: info
      summary: No reliable QT in a patient with long QT
      action: measure it by hand
      markers: []
      findings:
        - text: "**The end of the T wave is unclear**, so neither QT nor the T wave's height was judged."
      evidence: A QT that cannot be measured automatically is often a long one.

  - id: carrier
    when: {all: [low_twvm, sex is female, kcnh2_variant]}
    card:
      indicator: warning
      summary: Low T wave in a woman with a KCNH2 variant
      action: review arrhythmic risk despite normal QTc
      notes:
        - {when: syncope, text: "**Syncope is on record.**"}
        - {when: pathogenic_kcnh2_variant is not established, text: Applies only if the variant is pathogenic.}
      suggestions:
        - label: Refer to cardiology for review of arrhythmic risk
          order: cardiology_referral
          unless: cardiology_referral_ordered

  - id: genotype-unknown
    when: {all: [low_twvm, sex is female]}
    card:
      indicator: info
      summary: Low T wave in long QT syndrome, a risk marker if it is LQT2
      action: check the genotype
      notes:
        - text: No genotype was found on record.

otherwise: The T-wave vector magnitude is above the cut-off.

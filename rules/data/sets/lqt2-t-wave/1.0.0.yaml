id: lqt2-t-wave
version: 1.0.0
status: active
title: T wave in LQT2
topic: Lqt2TWave
priority: 85
definitions: 1.0.0

sources:
  cortez:
    label: Cortez thesis, paper IV
    citation: D. Cortez, doctoral thesis on derived vectorcardiography, Lund University; paper IV.

ours:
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
      if_unknown: The genetic results were incomplete.

ecg:
  unless:
    - when: qtc_bazett >= 470 ms
      reason: The QTc is prolonged, which is the subject of the long-qt rule set.
  needs:
    - test: baseline_movement < 0.1 mV
      otherwise: the baseline moves by {baseline_movement}, too much to measure the T wave

markers:
  low_twvm: {label: T-wave vector magnitude, test: t_vector_magnitude <= 0.30 mV}

percent_of_normal_ecgs:
  low_twvm: 13

all_cards:
  markers: [low_twvm]
  findings:
    - text: QTc (Bazett) {qtc_bazett}, not prolonged.
  evidence: >-
    One retrospective study of 113 KCNH2 carriers, none with several mutations. In women, a first cardiac event (mostly
    syncope): HR 3.18 (1.08–9.40) against carriers above the cut-off. As this service measures,
    {low_twvm:percent_of_normal_ecgs} of normal ECGs are at or below it.

rows:
  - id: carrier
    when: {all: [low_twvm, sex is female, kcnh2_variant]}
    card:
      indicator: warning
      summary: "Low T-wave amplitude ({t_vector_magnitude}) in a woman with a KCNH2 variant: linked to cardiac events at normal QTc"
      notes:
        - {when: syncope, text: "**Syncope is on record.**"}
        - when: pathogenic_kcnh2_variant is not established
          text: The variant's classification was not found; this applies only if it is pathogenic.
      consider: reviewing her arrhythmic risk; the normal QTc alone does not reassure.
      suggestions:
        - label: Refer to cardiology for review of arrhythmic risk
          order: cardiology_referral
          unless: cardiology_referral_ordered

  - id: genotype-unknown
    when: {all: [low_twvm, sex is female]}
    card:
      indicator: info
      summary: "Low T-wave amplitude ({t_vector_magnitude}) in long QT syndrome: a risk marker if her missing genotype is KCNH2"
      notes:
        - text: No long QT genotype was found on record. The marker was studied only in KCNH2 carriers (LQT2).
      consider: finding out or recording the genotype.

otherwise: The T-wave vector magnitude is above the cut-off.

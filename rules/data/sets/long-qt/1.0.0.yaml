id: long-qt
version: 1.0.0
status: active
title: QTc in long QT syndrome
topic: LongQt
priority: 90
definitions: 1.0.0

sources:
  cortez:
    label: Cortez thesis (background); tiers set by this service
    citation: D. Cortez, doctoral thesis on derived vectorcardiography, Lund University; background and paper IV.

ours:
  - All the tiers. The rule set exists so that a longer QT never gets less attention than a normal one.
  - The low T wave was studied only at a normal QTc; we extend it to a prolonged one.
  - >-
    A woman with a KCNH2 variant and a low T wave keeps her warning where QTc overstates: she would get one whether her true
    QTc is normal or prolonged.

population:
  description: people of any age with long QT syndrome or a KCNH2 variant
  requires: {any: [long_qt_syndrome, kcnh2_variant]}
  disease_specific: always

facts:
  wide_qrs: {title: wide QRS, when: qrs_duration >= 120 ms}
  fast_rate: {title: fast rate, when: heart_rate > 100 /min}
  qtc_overstates:
    title: pacing, a wide QRS or a fast rate
    when: {any: [flag.paced, wide_qrs, fast_rate]}
  carrier_with_low_t_wave:
    title: a woman with a KCNH2 variant and a low T wave
    when: {all: [adult, sex is female, kcnh2_variant, low_twvm]}

markers:
  very_long_qtc: {label: QTc (Bazett), test: qtc_bazett >= 500 ms}
  prolonged_for_adult: {label: QTc (Bazett), test: qtc_bazett >= 470 ms for women and 460 ms for men}
  prolonged_for_child: {label: QTc (Bazett), test: qtc_bazett >= 460 ms}
  low_twvm: {label: T-wave vector magnitude, test: t_vector_magnitude <= 0.30 mV}

all_cards:
  markers: [prolonged_for_adult]
  findings:
    - {when: flag.paced, text: The rhythm is paced.}
    - {when: wide_qrs, text: "QRS {qrs_duration} lengthens the QT by itself."}
    - {when: fast_rate, text: "Bazett's formula overcorrects at this rate; by Fridericia's, QTc is {qtc_fridericia}."}
  notes:
    - text: QT {qt_interval} at {heart_rate}.
    - {when: kcnh2_variant, text: A KCNH2 variant is on record.}
    - {when: syncope, text: "**Syncope is on record.**"}
  consider: checking the QT by hand, and reviewing QT-prolonging drugs and electrolytes.
  evidence: An automatic measurement. The tiers are this service's own choice and were not tested in a study.

rows:
  - id: qtc-overstates-in-child
    when: {all: [not adult, prolonged_for_child, qtc_overstates]}
    card:
      indicator: info
      summary: "QTc {qtc_bazett} in a child with long QT; QTc overstates with pacing, a wide QRS or a fast rate"
      markers: [prolonged_for_child]
      consider: checking the QT by hand, allowing for the QRS and the rate.

  - id: qtc-overstates-with-low-t-wave
    when: {all: [prolonged_for_adult, qtc_overstates, carrier_with_low_t_wave]}
    card:
      indicator: warning
      summary: "Low T-wave amplitude ({t_vector_magnitude}) in a woman with a KCNH2 variant; her QTc ({qtc_bazett}) overstates"
      markers: [low_twvm, prolonged_for_adult]
      consider: checking the QT by hand, allowing for the QRS and the rate, and reviewing arrhythmic risk.
      evidence: >-
        In a study of 113 carriers, a low T wave predicted a first cardiac event in women with a normal QTc (HR 3.18,
        1.08–9.40). QTc overstates with pacing, a wide QRS or a fast rate; applying the marker then is this service's own
        choice.
      suggestions:
        - label: Refer to cardiology for review of arrhythmic risk
          order: cardiology_referral
          unless: cardiology_referral_ordered

  - id: qtc-overstates
    when: {all: [prolonged_for_adult, qtc_overstates]}
    card:
      indicator: info
      summary: "QTc {qtc_bazett} in a patient with long QT; QTc overstates with pacing, a wide QRS or a fast rate"
      consider: checking the QT by hand, allowing for the QRS and the rate.

  - id: very-long
    when: very_long_qtc
    card:
      indicator: warning
      summary: "Markedly prolonged QTc ({qtc_bazett}) in a patient with long QT: review arrhythmic risk"
      markers: [very_long_qtc]
      consider: checking the QT by hand, and reviewing QT-prolonging drugs, electrolytes and arrhythmic risk.
      suggestions:
        - label: Refer to cardiology for review of arrhythmic risk
          order: cardiology_referral
          unless: cardiology_referral_ordered

  - id: prolonged-with-low-t-wave
    when: {all: [prolonged_for_adult, carrier_with_low_t_wave]}
    card:
      indicator: warning
      summary: "Prolonged QTc ({qtc_bazett}) and low T-wave amplitude ({t_vector_magnitude}) in a woman with a KCNH2 variant"
      markers: [prolonged_for_adult, low_twvm]
      consider: checking the QT by hand, and reviewing QT-prolonging drugs, electrolytes and arrhythmic risk.
      evidence: >-
        In a study of 113 carriers, a low T wave predicted a first cardiac event in women with a normal QTc (HR 3.18,
        1.08–9.40). Applying it to a prolonged QTc is this service's own choice.
      suggestions:
        - label: Refer to cardiology for review of arrhythmic risk
          order: cardiology_referral
          unless: cardiology_referral_ordered

  - id: prolonged-in-child
    when: {all: [not adult, prolonged_for_child]}
    card:
      indicator: info
      summary: "Prolonged QTc ({qtc_bazett}) in a child with long QT"
      markers: [prolonged_for_child]

  - id: prolonged
    when: prolonged_for_adult
    card:
      indicator: info
      summary: "Prolonged QTc ({qtc_bazett}) in a patient with long QT"

otherwise: The QTc is not prolonged.

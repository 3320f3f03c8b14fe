# What the rule sets can ask about a patient, besides the built-in `age`, `sex` and `discharge`.
# Events count for ever, resolved or not. States count only while active (`active_only`). That split is ours, and so
# is every number of days here. So is reading a `supplementary` place only for what it shows: a complete list of diagnoses
# without dialysis, say, means "not recorded" even where the procedures cannot be searched.

policy:
  max_ecg_age_days: 365 # ours
  clock_tolerance_hours: 24 # ours: covers any time zone; an ECG dated later still is not used
  borderline_by_unit: {deg: 10} # Hnatkova's figure for healthy subjects, extended by us to patients
  borderline_percent: 5 # ours: of the cut-off, for every other unit

facts:
  adult:
    title: age 18 or more
    when: age >= 18 years

  hypertension:
    title: hypertension
    found_in: [{kind: condition, codes: [hypertension], active_only: true}]
  heart_failure:
    title: heart failure
    found_in: [{kind: condition, codes: [heart_failure], active_only: true}]
  diabetes:
    title: diabetes
    found_in: [{kind: condition, codes: [diabetes], active_only: true}]
  syncope:
    title: syncope
    found_in: [{kind: condition, codes: [syncope]}]
  dialysis:
    title: dialysis
    found_in:
      - {kind: condition, codes: [dialysis_dependence], active_only: true}
      - {kind: procedure, codes: [dialysis_procedure], days_before_ecg: {max: 90}, supplementary: true}

  # Stroke and atrial rhythm
  ischaemic_stroke:
    title: ischaemic stroke
    found_in: [{kind: condition, codes: [ischaemic_stroke]}]
  stroke:
    title: stroke (ischaemic or of unstated type)
    found_in: [{kind: condition, codes: [ischaemic_stroke, stroke_type_unstated]}]
  stroke_before_ecg:
    title: stroke on or before the ECG's day
    among_entries_found: true
    found_in: [{kind: condition, codes: [ischaemic_stroke, stroke_type_unstated], days_before_ecg: {min: 0}}]
  intracranial_haemorrhage:
    title: intracranial haemorrhage
    found_in: [{kind: condition, codes: [intracranial_haemorrhage]}]
  transient_ischaemic_attack:
    title: TIA
    found_in: [{kind: condition, codes: [transient_ischaemic_attack]}]
  atrial_fibrillation_or_flutter:
    title: atrial fibrillation or flutter
    found_in:
      - {kind: condition, codes: [atrial_fibrillation_or_flutter]}
      - {kind: procedure, codes: [af_ablation], supplementary: true}
      - {kind: procedure, codes: [cardiac_ablation], with: [atrial_fibrillation_or_flutter], supplementary: true}
  paroxysmal_atrial_fibrillation:
    title: paroxysmal atrial fibrillation
    found_in:
      - {kind: condition, codes: [paroxysmal_atrial_fibrillation]}
      - {kind: procedure, codes: [af_ablation, cardiac_ablation], with: [paroxysmal_atrial_fibrillation]}
  af_ablation:
    title: ablation of atrial fibrillation
    found_in:
      - {kind: procedure, codes: [af_ablation]}
      - {kind: procedure, codes: [cardiac_ablation], with: [atrial_fibrillation_or_flutter], without: [atrial_flutter]}
  af_ablation_before_ecg:
    title: ablation on or before the ECG's day
    among_entries_found: true
    found_in:
      - {kind: procedure, codes: [af_ablation], days_before_ecg: {min: 0}}
      - kind: procedure
        codes: [cardiac_ablation]
        with: [atrial_fibrillation_or_flutter]
        without: [atrial_flutter]
        days_before_ecg: {min: 0}

  # Coronary and vascular disease
  myocardial_infarction:
    title: myocardial infarction
    found_in: [{kind: condition, codes: [acute_infarction, old_infarction]}]
  infarction_before_ecg:
    title: infarction on or before the ECG's day
    among_entries_found: true
    found_in: [{kind: condition, codes: [acute_infarction, old_infarction], days_before_ecg: {min: 0}}]
  ischaemic_heart_disease:
    title: ischaemic heart disease
    found_in: [{kind: condition, codes: [coronary_disease, unstable_angina, acute_infarction, old_infarction]}]
  acute_coronary_syndrome:
    title: acute coronary syndrome within 7 days of the ECG
    found_in:
      - kind: condition
        codes: [unstable_angina, acute_infarction]
        without: [old_infarction]
        days_before_ecg: {min: -7, max: 7}
  st_elevation_infarction:
    title: ST-elevation infarction within 7 days of the ECG
    found_in:
      - {kind: condition, codes: [st_elevation_infarction], without: [old_infarction], days_before_ecg: {min: -7, max: 7}}
  chest_pain:
    title: chest pain within 7 days of the ECG
    found_in: [{kind: condition, codes: [chest_pain], days_before_ecg: {min: -7, max: 7}}]
  vascular_disease:
    title: vascular disease
    found_in: [{kind: condition, codes: [peripheral_or_aortic_disease, acute_infarction, old_infarction]}]
  cardiovascular_disease: # ours; hypertension alone does not count
    title: cardiovascular disease
    found_in:
      - kind: condition
        codes:
          - coronary_disease
          - unstable_angina
          - acute_infarction
          - old_infarction
          - heart_failure
          - hypertrophic_cardiomyopathy
          - dilated_cardiomyopathy
          - other_heart_disease
          - arvc
          - long_qt_syndrome
          - long_qt_type_2
          - atrial_fibrillation_or_flutter
          - ischaemic_stroke
          - stroke_type_unstated
          - transient_ischaemic_attack
          - peripheral_or_aortic_disease
          - defibrillator
          - pacemaker

  cha2ds2_vasc:
    title: CHA2DS2-VASc
    score:
      - {points: 1, when: heart_failure}
      - {points: 1, when: hypertension}
      - {points: 1, when: diabetes}
      - {points: 1, when: vascular_disease}
      - {points: 1, when: sex is female}
      - {points: 1, when: age >= 65 years}
      - {points: 1, when: age >= 75 years} # so two in all
      - {points: 2, when: {any: [stroke, transient_ischaemic_attack]}}

  # Heart muscle
  hypertrophic_cardiomyopathy:
    title: hypertrophic cardiomyopathy
    found_in: [{kind: condition, codes: [hypertrophic_cardiomyopathy], active_only: true}]
  dilated_cardiomyopathy:
    title: dilated cardiomyopathy
    found_in: [{kind: condition, codes: [dilated_cardiomyopathy], active_only: true}]
  confirmed_arvc:
    title: confirmed ARVC
    found_in: [{kind: condition, codes: [arvc], active_only: true}]
  suspected_arvc:
    title: suspected ARVC
    found_in: [{kind: condition, codes: [arvc], suspected: true, active_only: true}]
  relative_with_arvc:
    title: a relative with ARVC
    found_in:
      - {kind: family_history, codes: [arvc]}
      - {kind: condition, codes: [family_history_of_arvc]}
  sudden_death_in_family:
    title: sudden death in the family
    found_in:
      - {kind: family_history, codes: [sudden_death]}
      - {kind: condition, codes: [family_history_of_sudden_death]}
  ejection_fraction:
    title: left ventricular ejection fraction
    unit: "%"
    found_in: [{kind: observation, codes: [ejection_fraction], days_before_ecg: {max: 365}}]
  nyha_class_3_or_4:
    title: NYHA class III or IV
    found_in:
      - {kind: observation, codes: [nyha_class], newest_only: true, with: [nyha_class_3_or_4]}
      - {kind: condition, codes: [nyha_class_3_or_4], active_only: true}

  # Long QT and genes
  long_qt_syndrome:
    title: long QT syndrome
    found_in: [{kind: condition, codes: [long_qt_syndrome, long_qt_type_2], active_only: true}]
  kcnh2_variant: # counts unless it is classed as benign or uncertain
    title: a KCNH2 variant
    found_in:
      - kind: observation
        codes: [variant_assessment]
        with: [kcnh2_gene]
        without: [variant_not_shown, somatic_variant, not_pathogenic]
      - {kind: condition, codes: [long_qt_type_2], active_only: true}
  pathogenic_kcnh2_variant:
    title: a KCNH2 variant classed as pathogenic
    found_in:
      - kind: observation
        codes: [variant_assessment]
        with: [kcnh2_gene, pathogenic]
        without: [variant_not_shown, somatic_variant]
      - {kind: condition, codes: [long_qt_type_2], active_only: true}
  other_long_qt_genotype:
    title: a pathogenic KCNQ1 or SCN5A variant
    found_in:
      - kind: observation
        codes: [variant_assessment]
        with: [other_long_qt_genes, pathogenic]
        without: [variant_not_shown, somatic_variant]
  pathogenic_arvc_variant: # unknown while a variant has no classification
    title: a pathogenic variant in an ARVC gene
    found_in:
      - kind: observation
        codes: [variant_assessment]
        with: [arvc_genes]
        without: [variant_not_shown, somatic_variant, not_pathogenic]
        unknown_without: [pathogenic]

  # Devices and conduction
  defibrillator:
    title: an implanted defibrillator
    found_in:
      - {kind: condition, codes: [defibrillator], active_only: true}
      - {kind: procedure, codes: [defibrillator_insertion], supplementary: true}
  pacemaker:
    title: a pacemaker
    found_in: [{kind: condition, codes: [pacemaker], active_only: true}]
  lbbb_on_record:
    title: left bundle branch block on record
    found_in: [{kind: condition, codes: [left_bundle_branch_block], active_only: true}]
  rbbb_on_record:
    title: right bundle branch block on record
    found_in: [{kind: condition, codes: [right_bundle_branch_block], active_only: true}]

  # Ours: a cart's filters can erase pacing spikes, and a block can miss the textbook pattern. So when the QRS is wide,
  # what the chart says counts too.
  paced:
    title: paced rhythm
    when: {any: [flag.paced, all: [flag.wide_qrs, pacemaker]]}
  lbbb:
    title: left bundle branch block
    when: {any: [flag.lbbb, all: [flag.wide_qrs, not flag.rbbb, lbbb_on_record]]}
  rbbb:
    title: right bundle branch block
    when: {any: [flag.rbbb, all: [flag.wide_qrs, not flag.lbbb, rbbb_on_record]]}

  # Open orders
  rhythm_monitoring_ordered:
    title: an open order for rhythm monitoring
    found_in: [{kind: order, codes: [rhythm_monitoring], active_only: true}]
  cardiology_referral_ordered:
    title: an open referral to cardiology
    found_in: [{kind: order, codes: [cardiology_referral], active_only: true}]
  ecg_ordered:
    title: an open order for an ECG
    found_in: [{kind: order, codes: [twelve_lead_ecg], active_only: true}]

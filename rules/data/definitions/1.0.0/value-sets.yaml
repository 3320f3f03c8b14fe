# Which codes mean what. Each entry is `code: meaning`; the meaning is a reading aid and is never compared.
# An ICD code stands for itself and every code under it, with or without the dot. A SNOMED CT code stands only for
# itself: the lists are not full expansions. A chart entry is in a set if any of its codings is under `codes` and none
# is under `except`. The sorting of codes into sets is ours, and a site's clinicians should review it.

systems:
  snomed:
    uris: ["http://snomed.info/sct", "urn:oid:2.16.840.1.113883.6.96"]
  icd10: # ICD-10-CM and the WHO's ICD-10
    hierarchical: true
    uris:
      - http://hl7.org/fhir/sid/icd-10-cm
      - http://hl7.org/fhir/sid/icd-10
      - urn:oid:2.16.840.1.113883.6.90
      - urn:oid:2.16.840.1.113883.6.3
  icd9:
    hierarchical: true
    uris:
      - http://hl7.org/fhir/sid/icd-9-cm
      - http://hl7.org/fhir/sid/icd-9-cm/diagnosis
      - http://terminology.hl7.org/CodeSystem/icd9cm
      - urn:oid:2.16.840.1.113883.6.103
  loinc:
    uris: ["http://loinc.org", "urn:oid:2.16.840.1.113883.6.1"]
  cpt:
    uris: ["http://www.ama-assn.org/go/cpt", "urn:oid:2.16.840.1.113883.6.12"]
  icd10pcs:
    uris: ["http://www.cms.gov/Medicare/Coding/ICD10"]
  hgnc:
    uris: ["http://www.genenames.org", "http://www.genenames.org/geneId"]
  mondo:
    uris: ["http://purl.obolibrary.org/obo/mondo.owl"]

orders:
  rhythm_monitoring: {display: Ambulatory ECG, system: "http://snomed.info/sct", code: 164850009}
  cardiology_referral: {display: Referral to cardiology service, system: "http://snomed.info/sct", code: 183519002}
  twelve_lead_ecg: {display: 12 lead electrocardiogram, system: "http://snomed.info/sct", code: 268400002}

value_sets:
  hypertension:
    codes:
      snomed:
        38341003: systemic arterial hypertension
        59621000: essential
        1201005: benign essential
        78975002: malignant essential
        70272006: malignant
        31992008: secondary
        123799005: renovascular
        56218007: systolic
        48146000: diastolic
        443482000: hypertensive urgency
        64715009: hypertensive heart disease
        38481006: hypertensive renal disease
        86234004: hypertensive heart and renal disease
        46113002: hypertensive heart failure
        5148006: hypertensive heart disease with congestive failure
        161501007: history of hypertension
      icd10:
        I10: essential
        I11: with heart disease
        I12: with kidney disease
        I13: with heart and kidney disease
        I15: secondary
        I16: crisis
        I1A: other
        O10: pre-existing, in pregnancy
        O11: pre-existing, with pre-eclampsia
      icd9: {401: essential, 402: with heart disease, 403: with kidney disease, 404: with both, 405: secondary}
    except:
      snomed:
        70995007: pulmonary
        11399002: pulmonary arterial
        34742003: portal
        4210003: ocular
        68267002: benign intracranial
        48194001: pregnancy-induced
        709881001: history of gestational hypertension
        697930002: only in a clinical setting
      icd10: {I27.0: pulmonary, I27.2: pulmonary, K76.6: portal, H40.05: ocular, G93.2: intracranial, O13: gestational}
      icd9: {416.0: pulmonary, 416.8: pulmonary, 572.3: portal, 365.04: ocular, 348.2: intracranial, 642.3: gestational}

  heart_failure:
    codes:
      snomed:
        84114007: heart failure
        42343007: congestive
        88805009: chronic congestive
        10633002: acute congestive
        48447003: chronic
        56675007: acute
        85232009: left
        367363000: right ventricular
        417996009: systolic
        418304008: diastolic
        441481004: chronic systolic
        441530006: chronic diastolic
        703272007: with reduced ejection fraction
        446221000: with normal ejection fraction
        46113002: hypertensive
        5148006: hypertensive heart disease with congestive failure
        161505003: history of heart failure
      icd10: {I50: heart failure, I11.0: hypertensive, I13.0: hypertensive, I13.2: hypertensive, I09.81: rheumatic}
      icd9:
        428: heart failure
        398.91: rheumatic
        402.01: hypertensive
        402.11: hypertensive
        402.91: hypertensive
        404.01: hypertensive
        404.03: hypertensive
        404.11: hypertensive
        404.13: hypertensive
        404.91: hypertensive
        404.93: hypertensive

  ischaemic_stroke:
    codes:
      snomed:
        422504002: ischaemic stroke
        432504007: cerebral infarction
        371041009: embolic
        371040005: thrombotic
        413758000: cardioembolic
        230698000: lacunar
      icd10: {I63: cerebral infarction, I69.3: its sequelae}
      icd9:
        433.01: basilar artery, with infarction
        433.11: carotid artery, with infarction
        433.21: vertebral artery, with infarction
        433.31: several precerebral arteries, with infarction
        433.81: another precerebral artery, with infarction
        433.91: an unstated precerebral artery, with infarction
        434.01: thrombosis, with infarction
        434.11: embolism, with infarction
        434.91: unstated occlusion, with infarction

  stroke_type_unstated:
    codes:
      snomed: {230690007: cerebrovascular accident, 275526006: history of cerebrovascular accident}
      icd10: {I64: stroke of unstated type, I69.4: its sequelae, Z86.73: past TIA or infarction}
      icd9: {436: acute ill-defined cerebrovascular disease, V12.54: past TIA or infarction}
    except: # another coding of the same entry says that it was a bleed or a TIA
      snomed:
        274100004: cerebral haemorrhage
        21454007: subarachnoid haemorrhage
        266257000: TIA
        161511000: history of TIA
      icd10:
        I60: subarachnoid haemorrhage
        I61: intracerebral haemorrhage
        I62: other intracranial haemorrhage
        I69.0: sequelae of haemorrhage
        I69.1: sequelae of haemorrhage
        I69.2: sequelae of haemorrhage
        G45: TIA
      icd9: {430: subarachnoid haemorrhage, 431: intracerebral haemorrhage, 435: TIA}

  intracranial_haemorrhage:
    codes:
      snomed: {274100004: cerebral, 21454007: subarachnoid}
      icd10: {I60: subarachnoid, I61: intracerebral, I62: other, I69.0: sequelae, I69.1: sequelae, I69.2: sequelae}
      icd9: {430: subarachnoid, 431: intracerebral}

  transient_ischaemic_attack:
    codes:
      snomed: {266257000: TIA, 161511000: history of TIA}
      icd10: {G45: TIA}
      icd9: {435: TIA}
    except:
      icd10: {G45.4: transient global amnesia}

  atrial_fibrillation_or_flutter:
    codes:
      snomed:
        49436004: atrial fibrillation
        282825002: paroxysmal
        440059007: persistent
        440028005: permanent
        426749004: chronic
        195080001: fibrillation and flutter
        312442005: history of atrial fibrillation
        164889003: fibrillation on the ECG
        5370000: atrial flutter
        164890007: flutter on the ECG
      icd10: {I48: fibrillation or flutter}
      icd9: {427.31: fibrillation, 427.32: flutter}

  atrial_flutter:
    codes:
      snomed: {5370000: atrial flutter, 164890007: flutter on the ECG}
      icd10: {I48.3: typical, I48.4: atypical, I48.92: unspecified}
      icd9: {427.32: atrial flutter}
    except: # fibrillation is named as well
      snomed:
        49436004: atrial fibrillation
        282825002: paroxysmal
        440059007: persistent
        440028005: permanent
        426749004: chronic
        195080001: fibrillation and flutter
      icd10: {I48.0: paroxysmal, I48.1: persistent, I48.2: chronic, I48.91: unspecified}
      icd9: {427.31: atrial fibrillation}

  paroxysmal_atrial_fibrillation:
    codes:
      snomed: {282825002: paroxysmal atrial fibrillation}
      icd10: {I48.0: paroxysmal atrial fibrillation}

  af_ablation:
    codes:
      snomed: {429211003: maze procedure for atrial fibrillation}
      cpt: {93656: pulmonary vein isolation}

  cardiac_ablation: # counts only with atrial fibrillation as its reason
    codes:
      snomed:
        18286008: catheter ablation of heart tissue
        428290007: transluminal ablation of the atrial wall
        473229000: catheter ablation of an arrhythmogenic focus
      icd10pcs: {02583ZZ: percutaneous destruction of conduction mechanism}
    except:
      snomed: {428663009: ablation of the atrioventricular node}

  hypertrophic_cardiomyopathy:
    codes:
      snomed: {233873004: hypertrophic cardiomyopathy, 45227007: obstructive, 195020003: without obstruction}
      icd10: {I42.1: obstructive, I42.2: other}
      icd9: {425.11: obstructive, 425.18: other}

  dilated_cardiomyopathy:
    codes:
      snomed: {399020009: congestive (dilated) cardiomyopathy, 83521008: from alcohol, 472100003: ischaemic}
      icd10: {I42.0: dilated cardiomyopathy}

  other_heart_disease:
    codes:
      snomed: {64715009: hypertensive heart disease, 86234004: hypertensive heart and renal disease}
      icd10:
        I05: rheumatic, mitral valve
        I06: rheumatic, aortic valve
        I08: several valves
        I11: hypertensive heart disease
        I13: hypertensive heart and kidney disease
        I34: mitral valve
        I35: aortic valve
        I42: any cardiomyopathy
        I43: cardiomyopathy in another disease
        I46: cardiac arrest
      icd9:
        394: mitral valve
        395: aortic valve
        396: both valves
        402: hypertensive heart disease
        404: hypertensive heart and kidney disease
        424.0: mitral valve
        424.1: aortic valve
        425: any cardiomyopathy
        427.5: cardiac arrest

  arvc: # no ICD code names it; I42.8 and 425.4 mean "other"
    codes:
      snomed:
        281170005: arrhythmogenic right ventricular cardiomyopathy
        253528005: arrhythmogenic right ventricular dysplasia

  long_qt_syndrome: # the ECG finding "prolonged QT interval", 111975006, is not the syndrome
    codes:
      snomed: {9651007: long QT syndrome, 442917000: congenital, 20852007: Romano-Ward syndrome}
      icd10: {I45.81: long QT syndrome}
      icd9: {426.82: long QT syndrome}

  long_qt_type_2: # we found no code in SNOMED CT or ICD, so most sites will add their own
    codes:
      mondo: {"MONDO:0013367": long QT syndrome 2}

  acute_infarction:
    codes:
      snomed:
        22298006: myocardial infarction
        57054005: acute
        401303003: with ST elevation
        401314000: without ST elevation
      icd10: {I21: acute, I22: subsequent}
      icd9: {410: acute}

  st_elevation_infarction:
    codes:
      snomed: {401303003: acute ST-elevation infarction}
      icd10:
        I21.0: anterior
        I21.1: inferior
        I21.2: other sites
        I21.3: site unstated
        I22.0: subsequent, anterior
        I22.1: subsequent, inferior
        I22.8: subsequent, other sites
        I22.9: subsequent, site unstated
      icd9:
        410.0: anterolateral
        410.1: other anterior
        410.2: inferolateral
        410.3: inferoposterior
        410.4: other inferior
        410.5: other lateral
        410.6: true posterior
        410.8: other stated sites

  old_infarction:
    codes:
      snomed: {1755008: old myocardial infarction, 399211009: history of myocardial infarction}
      icd10: {I25.2: old myocardial infarction}
      icd9: {412: old myocardial infarction}

  coronary_disease:
    codes:
      snomed:
        414545008: ischaemic heart disease
        53741008: coronary arteriosclerosis
        443502000: coronary atherosclerosis
        413838009: chronic ischaemic heart disease
        194828000: angina
        233819005: stable angina
        399261000: history of bypass grafting
        472100003: ischaemic dilated cardiomyopathy
      icd10:
        I20: angina
        I25.1: coronary atherosclerosis
        I25.5: ischaemic cardiomyopathy
        I25.6: silent ischaemia
        I25.7: atherosclerosis of a graft
        I25.8: other chronic ischaemic heart disease
        I25.9: chronic ischaemic heart disease, unspecified
        Z95.1: bypass graft
        Z95.5: coronary stent
      icd9:
        413: angina
        414.0: coronary atherosclerosis
        414.8: other chronic ischaemic heart disease
        414.9: chronic ischaemic heart disease, unspecified

  unstable_angina:
    codes:
      snomed: {4557003: preinfarction syndrome, 394659003: acute coronary syndrome}
      icd10:
        I20.0: unstable angina
        I25.110: with native artery disease
        I25.700: with graft disease
        I25.710: with graft disease
        I25.720: with graft disease
        I25.730: with graft disease
        I25.750: in a transplanted heart
        I25.760: in a transplanted heart
        I25.790: with graft disease
      icd9: {411.1: intermediate coronary syndrome}

  chest_pain:
    codes:
      snomed: {29857009: chest pain}
      icd10: {R07.2: precordial, R07.3: other, R07.4: unspecified, R07.89: other, R07.9: unspecified}
      icd9: {786.50: unspecified, 786.51: precordial, 786.59: other}

  diabetes:
    codes:
      snomed:
        73211009: diabetes mellitus
        44054006: type 2
        46635009: type 1
        127013003: with kidney disease
        368581000119106: type 2, with neuropathy
        422034002: type 2, with retinopathy
        90781000119102: type 2, with microalbuminuria
      icd10:
        E08: from another condition
        E09: from a drug or chemical
        E10: type 1
        E11: type 2
        E12: from malnutrition
        E13: other
        E14: unspecified
      icd9: {250: diabetes mellitus}
    except:
      snomed: {15777000: prediabetes, 714628002: prediabetes, 11687002: gestational}
      icd10: {R73.03: prediabetes, O24.4: gestational, E23.2: diabetes insipidus}
      icd9: {790.29: abnormal glucose, 648.8: gestational}

  peripheral_or_aortic_disease:
    codes:
      snomed:
        400047006: peripheral vascular disease
        399957001: peripheral arterial occlusive disease
        840580004: peripheral arterial disease
        63491006: intermittent claudication
        81817003: atherosclerosis of the aorta
      icd10: {I70: atherosclerosis, I73.9: peripheral vascular disease}
      icd9: {440: atherosclerosis, 443.9: peripheral vascular disease}

  syncope:
    codes:
      snomed: {271594007: syncope, 398665005: vasovagal}
      icd10: {R55: syncope and collapse}
      icd9: {780.2: syncope and collapse}

  dialysis_dependence:
    codes:
      snomed: {46177005: end-stage renal disease, 236435004: end-stage failure on dialysis, 105502003: dependence}
      icd10: {N18.6: end-stage renal disease, Z49: dialysis care, Z99.2: dependence}
      icd9: {585.6: end-stage renal disease, V45.11: dialysis status, V56: dialysis care}

  dialysis_procedure:
    codes:
      snomed: {108241001: dialysis, 265764009: renal dialysis, 302497006: haemodialysis, 71192002: peritoneal dialysis}

  defibrillator:
    codes:
      snomed: {443325000: implantable defibrillator in place, 72506001: the device}
      icd10: {Z95.810: in place, Z45.02: its management}
      icd9: {V45.02: in place}

  defibrillator_insertion:
    codes:
      snomed: {447365002: insertion of a biventricular defibrillator}

  pacemaker:
    codes:
      snomed: {441509002: pacemaker in place, 14106009: the device}
      icd10: {Z95.0: in place (in the WHO's edition any electronic cardiac device), Z45.01: its management}
      icd9: {V45.01: in place}

  left_bundle_branch_block:
    codes:
      snomed: {63467002: left bundle branch block, 164909002: on the ECG, 733534002: complete}
      icd10: {I44.7: left bundle branch block}
      icd9: {426.3: left bundle branch block}
    except:
      snomed: {251120003: incomplete}

  right_bundle_branch_block:
    codes:
      snomed: {59118001: right bundle branch block, 713427006: complete}
      icd10: {I45.1: right bundle branch block}
      icd9: {426.4: right bundle branch block}
    except:
      snomed: {713426002: incomplete, 251124007: incomplete}

  sudden_death: # as a relative's condition
    codes:
      snomed: {95281009: sudden cardiac death, 26636000: sudden death}

  family_history_of_sudden_death: # as the patient's own condition
    codes:
      icd10: {Z82.41: family history of sudden cardiac death}
      icd9: {V17.41: family history of sudden cardiac death}

  family_history_of_arvc: {} # as the patient's own condition; no code is specific, so a site adds its own

  ejection_fraction:
    codes:
      loinc:
        10230-1: left ventricular ejection fraction
        18043-0: by ultrasound
        8806-2: by 2D echo
        79991-6: by biplane disks
        8811-2: by MR

  nyha_class:
    codes:
      loinc: {88020-3: NYHA functional capacity, 93124-6: the panel that holds it}

  nyha_class_3_or_4:
    codes:
      loinc: {LA28406-9: class III, LA28407-7: class IV}
      snomed: {420913000: class III, 422293003: class IV}

  # Genetic results, as the Variant profile of HL7 Genomics Reporting writes them.
  variant_assessment:
    codes:
      loinc: {69548-6: genetic variant assessment}
  variant_not_shown:
    codes:
      loinc: {LA9634-2: absent, LA18198-4: no call, LA11884-6: indeterminate}
      snomed: {2667000: absent, 260415000: not detected}
  somatic_variant: # found in a tumour, so it does not make the patient a carrier
    codes:
      loinc: {LA6684-0: somatic}
  pathogenic:
    codes:
      loinc: {LA6668-3: pathogenic, LA26332-9: likely pathogenic}
  not_pathogenic:
    codes:
      loinc: {LA26333-7: uncertain significance, LA26334-5: likely benign, LA6675-8: benign}
  kcnh2_gene: # FHIR's own examples write an HGNC id without its prefix
    codes:
      hgnc: {"HGNC:6251": KCNH2, 6251: KCNH2}
  other_long_qt_genes:
    codes:
      hgnc: {"HGNC:6294": KCNQ1, "HGNC:10593": SCN5A, 6294: KCNQ1, 10593: SCN5A}
  arvc_genes:
    codes:
      hgnc:
        {"HGNC:9024": PKP2, "HGNC:3052": DSP, "HGNC:3049": DSG2, "HGNC:3036": DSC2,
         9024: PKP2, 3052: DSP, 3049: DSG2, 3036: DSC2}

  # Orders. A site's own code for the order of the same name is added to these.
  rhythm_monitoring:
    codes:
      snomed: {164850009: ambulatory ECG, 427047002: Holter recording}
      cpt: {93224: Holter, 93225: Holter hook-up, 93228: mobile telemetry, 93229: mobile telemetry, 93268: event recorder}
  cardiology_referral:
    codes:
      snomed: {183519002: referral to cardiology}
  twelve_lead_ecg:
    codes:
      snomed: {268400002: 12-lead ECG, 29303009: electrocardiography}
      loinc: {11524-6: ECG study, 34534-8: 12-channel panel}

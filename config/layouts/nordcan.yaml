# The cancer record file of the NORDCAN call for data (CancerRegistryOfNorway/NORDCAN). One row is one tumour.
# A layout holds keys of the pipeline's `patients` section. To change it, copy it and give the copy's path as `layout`.
#
# Columns for exclusions: bod (0 is death certificate only), autopsy (1 is found at autopsy), beh (3 is malignant),
# tum_sequence. flag_dob, flag_doi and flag_eof are 1 where the registry imputed a date; such dates are used as they
# stand, and are not in the run's count of imputed dates.
columns:
  patient_id: pat
  sex: sex                        # 1 male, 2 female; 3 (other or unknown) is rejected
  birth_date: date_of_birth       # imputation can put an infant's diagnosis before it: to keep those, map `age: age`
  diagnosis_date: date_of_incidence
  exit_date: end_of_followup
  status: vit_sta
icd_o3: {topography: topo, morphology: morpho, behaviour: beh}
status:                           # 9 (unknown) is rejected
  alive: [1]
  dead: [2]
  lost: [3]                       # emigrated

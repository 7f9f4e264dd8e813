# NAACCR XML. One row is one tumour, and each item is a column named by its naaccrId (imsweb/naaccr-xml).
# A layout holds keys of the pipeline's `patients` section. To change it, copy it and give the copy's path as `layout`.
#
# Columns for exclusions: typeOfReportingSource (6 is autopsy only, 7 death certificate only), behaviorCodeIcdO3,
# sequenceNumberCentral ('00' is a sole primary, '01' the first of several).
#
# For a file without dates of birth and last contact, set in the pipeline:
#   columns: {age: ageAtDiagnosis, survival_time: survMosActiveFollowup, status: vitalStatusRecode}
#   time_unit: months
#   completed_units: true
columns:
  patient_id: patientKey          # made by the reader: registryId/patientIdNumber
  sex: sex
  birth_date: dateOfBirth
  diagnosis_date: dateOfDiagnosis
  exit_date: dateOfLastContact
  status: vitalStatus
icd_o3: {topography: primarySite, morphology: histologicTypeIcdO3, behaviour: behaviorCodeIcdO3}
aliases:
  sex: [sexAssignedAtBirth]       # from version 26: 1 male, 2 female, 9 unknown (NAACCR data dictionary, item 225)
date_format: "%Y%m%d"             # YYYYMM and YYYY are imputed
status:
  alive: [1]
  dead: [0, 4]                    # 4 in older SEER data
unknown:
  ageAtDiagnosis: 999             # California Cancer Reporting System Standards, volume III, item 230
  survMosActiveFollowup: 9999
  survMosPresumedAlive: 9999

# A SEER*Stat case listing. One row is one tumour. Export it with labels and a header, or keep its .dic file beside it.
# A layout holds keys of the pipeline's `patients` section. To change it, copy it and give the copy's path as `layout`.
#
# A listing has no exact dates. Population rates start at the whole age, on 1 January of the year of diagnosis.
# An open age such as "85+ years" is not 85, so those rows are rejected, unless an exclusion such as age >= 85 takes
# them. Export the variable with the highest top age.
#
# UNCONFIRMED: the name of the .dic file's section of variables in a case listing (any "[... Variables]" is read),
# and the spelling of the 100+ and "Age at diagnosis" headers.
columns:
  # For rules on a patient's first tumour, export Patient ID and add `patient_id: Patient ID` to the pipeline.
  sex: Sex
  age: age
  diagnosis_year: Year of diagnosis
  survival_time: Survival months
  status: vital_status
icd_o3: {topography: Primary Site - labeled, morphology: Histologic Type ICD-O-3, behaviour: Behavior code ICD-O-3}
aliases:
  age:
    - Age at diagnosis
    - Age recode with single ages and 100+
    - Age recode with single ages and 90+
    - Age recode with single ages and 85+
  vital_status: [Vital status recode (study cutoff used)]
suffixes: {age: years}
time_unit: months
completed_units: true             # months are rounded down, so 0 is up to a month of real follow-up
status:
  alive: [Alive]
  dead: [Dead]
missing: [Blank(s), ".", NA]
unknown: {Survival months: [Unknown, 9999], age: [Unknown, 999]}

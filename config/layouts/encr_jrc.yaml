# The incidence file of the ENCR-JRC call for data, with the names in FinnishCancerRegistry/encrqcs.
# One row is one tumour. The 2015 call, which EUROCARE-6 used, may name its columns differently.
# A layout holds keys of the pipeline's `patients` section. To change it, copy it and give the copy's path as `layout`.
#
# UNCONFIRMED: the codes of Vit_stat, and the codes for unknown (99 for a month, and those under `unknown`), were not
# seen in the protocol itself. Check them against your call before you publish.
#
# Columns for exclusions: BoD (0 is death certificate only), Autopsy, Beh.
columns:
  patient_id: PAT
  sex: Sex
  age: Age
  # No date has a day, so all are imputed. They place a patient in the calendar; Surv_time gives the length of follow-up.
  diagnosis_date: {year: YoI, month: MoI}
  exit_date: {year: YoF, month: MoF}
  survival_time: Surv_time
  status: Vit_stat
icd_o3: {topography: Topo, morphology: Morpho, behaviour: Beh}
time_unit: days
status:                           # 9 (unknown) is rejected
  alive: [1]
  dead: [2]
unknown: {Age: 999, Surv_time: 99999, YoB: 9999, YoI: 9999, YoF: 9999}

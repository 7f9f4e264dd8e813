# For each patient layout, the conditions that study rules leave empty. A copied layout is known by its file's name.
nordcan:
  death_certificate_only: bod = 0
  autopsy_only: autopsy = 1
  not_malignant: beh <> 3
encr_jrc:
  death_certificate_only: BoD = 0
  autopsy_only: Autopsy = 1       # UNCONFIRMED: taken to be coded as in NORDCAN
  not_malignant: Beh <> 3
naaccr:
  death_certificate_only: typeOfReportingSource = 7
  autopsy_only: typeOfReportingSource = 6
  not_malignant: behaviorCodeIcdO3 <> 3
seer:                             # for a listing with labels, not codes
  death_certificate_only: lower("Type of Reporting Source") = 'death certificate only'
  autopsy_only: lower("Type of Reporting Source") = 'autopsy only'
  not_malignant: lower("Behavior code ICD-O-3") <> 'malignant'
  zero_survival: lower("Survival months flag") = 'complete dates are available and there are 0 days of survival'

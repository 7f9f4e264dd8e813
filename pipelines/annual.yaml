# A national annual run: age-standardised net survival by site, sex, period and region, and net survival by
# age and stage, as a report to publish. With population.csv and deaths.csv, it has incidence and mortality too.
#
#   registry-surv run annual.yaml --set year=2013 --set data=FOLDER
#
# It reads the file that `registry-surv simulate` writes. For your own registry, copy it and change `patients`,
# `popmort`, `population`, `deaths` and `exclusions`. schedules/ shows how to run it unattended.
name: annual
protocol: recommended
parameters:
  year: 2013   # the last year of diagnosis and of follow-up
  data: data   # the folder of patients.csv: absolute, or from this file
  registry: Simulated registry   # its name in the report
  language: en   # of the report: en, de, fr or es

patients:
  path: ${data}/patients.csv
  columns:
    id: tumour_id
    patient_id: patient_id
    sex: sex
    birth_date: birth_date
    diagnosis_date: diagnosis_date
    exit_date: exit_date
    status: status
  status: {dead: [1, 2], alive: [0], lost: [4], cancer_death: [1]}
  follow_up_end: ${year}-12-31

popmort:
  table: finland
  carry_forward: 2   # national life tables come out later than cancer data

population:
  path: ${data}/population.csv
  match: region
  optional: true   # without the file, the run has no incidence

deaths:
  path: ${data}/deaths.csv
  match: site
  optional: true

exclusions:
  death_certificate_only: basis = 0
  autopsy_only: autopsy = 1
  not_the_first_cancer: sequence > 1

# There are no `analyses`, so the protocol gives the national set. `registry-surv check` shows all that it sets.
report:
  subtitle: ${registry}
  language: ${language}

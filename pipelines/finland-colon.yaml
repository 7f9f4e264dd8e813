# Colon cancer in Finland, 1975-1994: the Finnish Cancer Registry's teaching data, with Statistics Finland's mortality.
#
#   registry-surv run finland-colon.yaml --set data=FOLDER
#
# FOLDER holds colon.dta and popmort.dta, which Paul Dickman publishes at pauldickman.com/data.
name: finland-colon
parameters:
  data: data   # absolute, or from this file
  language: en   # of the report: en, de, fr or es

patients:
  path: ${data}/colon.dta
  columns: {id: id, sex: sex, age: age, diagnosis_year: yydx, diagnosis_date: dx, exit_date: exit, status: status}
  status: {dead: [1, 2], alive: [0], lost: [4], cancer_death: [1]}
  days_per_year: 365.24

popmort:
  path: ${data}/popmort.dta
  columns: {sex: sex, year: _year, age: _age, prob: prob}
  max_age: 99

exclusions:
  younger_than_15: age < 15

groups:
  age_group: {from: age, breaks: [15, 45, 55, 65, 75]}
  period: {from: diagnosis_year, breaks: [1975, 1980, 1985, 1990], labels: [1975-1979, 1980-1984, 1985-1989, 1990-1994]}

analyses:
  by_stage:
    kind: life_table
    title: By stage and sex
    by: [stage, sex]
    totals: {stage: all stages, sex: both sexes}
    breaks: 0 to 10 by 1

  by_period:
    kind: life_table
    title: By period of diagnosis
    by: [sex, period]
    breaks: 0 to 5 by 1/4
    methods: [pohar_perme]
    standardise: {over: age_group, weights: icss1}

  by_age:
    kind: life_table
    title: Localised cancer, by age
    where: stage = 1
    by: [age_group]
    breaks: 0 to 10 by 1
    crude_probabilities: true

  life_lost:
    kind: life_table
    title: All stages, by age
    by: [age_group]
    breaks: 0 to 15 by 1
    mean_survival: true

  after_two_years:
    kind: life_table
    title: Patients alive after two years
    by: [sex]
    conditional_on: 2
    breaks: 0 to 10 by 1

report:
  title: Survival from colon cancer in Finland
  subtitle: Teaching data of the Finnish Cancer Registry, with perturbed dates
  language: ${language}
  headings: {period: Period of diagnosis}
  labels:
    sex: {male: Men, female: Women}
  strata:
    stage: [all stages, Localised, Regional, Distant, Unknown]
  rules: standard

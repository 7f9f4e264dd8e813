# The deprivation gap in breast cancer in England and Wales, 1986-1990: its size, its deaths and its years of life.
#
#   registry-surv run england-deprivation.yaml --set data=FOLDER
#
# FOLDER holds ew_breast.dta and popmort_uk.dta, teaching data that Paul Dickman publishes at pauldickman.com/data.
name: england-deprivation
parameters:
  data: data   # absolute, or from this file

patients:
  path: ${data}/ew_breast.dta
  columns: {sex: sex, age: agediag, diagnosis_date: datediag, exit_date: dateexit, status: dead}
  date_format: stata
  status: {dead: [1], alive: [0]}

popmort:
  path: ${data}/popmort_uk.dta
  columns: {rate: rate}
  match: [dep, region]   # the deprived also die more of other causes
  carry_forward: 1

groups:
  deprivation: {from: dep, breaks: [1, 2, 3, 4, 5], labels: [Least deprived, Second, Third, Fourth, Most deprived]}

analyses:
  by_deprivation:
    kind: life_table
    title: Net survival by deprivation, without a model
    by: deprivation
    breaks: [0 to 1 by 1/12, 1.5 to 5 by 1/2]
    methods: [pohar_perme]
    interval_survival: product_limit
    standardise: {over: age, weights: icss1}
    contrasts: {compare: deprivation, times: 5}

  gap:
    kind: flexible
    title: The gap, its avoidable deaths and its years of life
    net: true
    censor_at: 8
    df: 6
    terms: [deprivation, "spline(age, 4)"]
    time_varying: {deprivation: 2, age: 3}
    winsorise: {age: [2, 98]}
    times: [1, 5]
    quantiles: []
    standardise:
      least_deprived: {where: dep = 1, weights: icss1}
      most_deprived: {where: dep = 5, weights: icss1}
      diagnosed_in_1990: {where: diagnosis_year = 1990}
      # The same women, with the cancer survival of the least deprived and their own other mortality.
      without_the_gap: {where: diagnosis_year = 1990, set: {deprivation: Least deprived}}
    contrasts: {compare: most_deprived, reference: least_deprived}
    avoidable_deaths: true
    life_lost: true

report:
  title: Deprivation and survival from breast cancer
  subtitle: Women diagnosed in England and Wales in 1986-1990, by fifths of the Carstairs score (teaching data)
  rules: standard

# Breast cancer in England and Wales, 1990: 45 areas compared, each a region's fifth of deprivation.
#
#   registry-surv run england-areas.yaml --set data=FOLDER
#
# FOLDER holds ew_breast.dta and popmort_uk.dta, teaching data that Paul Dickman publishes at pauldickman.com/data.
name: england-areas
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
  match: [dep, region]   # or an area's other deaths would count against its cancer care

derive:
  area: 10 * region + dep

analyses:
  by_area:
    kind: areas
    title: Net survival by area
    where: diagnosis_year = 1990
    unit: area
    # The old die soonest after diagnosis, so the effect of age changes with time.
    terms: [interval, "spline(age, 4)", "linear(age):log(time)"]
    times: [1, 5]
    standardise: {over: age, weights: icss1}

report:
  title: Survival from breast cancer by area
  subtitle: Women diagnosed in England and Wales in 1990 (teaching data)
  rules: standard

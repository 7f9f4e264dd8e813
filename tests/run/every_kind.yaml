# One analysis of each kind, on the file that `simulate` writes.
parameters: {year: 2013}
patients:
  path: patients.csv
  columns: {id: tumour_id, patient_id: patient_id, sex: sex, birth_date: birth_date, diagnosis_date: diagnosis_date, exit_date: exit_date, status: status}
  status: {dead: [1, 2], alive: [0], lost: [4], cancer_death: [1]}
  follow_up_end: ${year}-12-31
popmort: {table: finland}
population: {path: population.csv, match: region}
deaths: {path: deaths.csv, match: site}
exclusions: {autopsy_only: autopsy = 1}
first_tumour: patient
groups:
  age_group: {from: age, breaks: [15, 45, 55, 65, 75]}
analyses:
  life_table:
    kind: life_table
    by: sex
    totals: sex
    breaks: 0 to 5
    methods: [pohar_perme, ederer2]
    standardise: {over: age_group, weights: icss1}
    conditional_on: [0, 2]
    interval_survival: actuarial
    crude_probabilities: true
    mean_survival: {last_intervals: 2}
    avoidable_deaths: {compare: sex, reference: female}
  reference_adjusted:
    kind: reference_adjusted
    by: sex
    times: [1, 5]
    reference_population: {table: finland, year: 2010, only_sex: female}
    standardise: {over: age_group, weights: icss1}
  rates: {kind: rates, by: sex, breaks: 0 to 5}
  incidence: {kind: incidence, by: sex, totals: sex, standardise: [segi, who], deaths: patients}
  curve: {kind: curve, by: sex, where: tumour_id <= 1000, methods: pohar_perme}
  rank_test: {kind: rank_test, by: sex, compare: age_group, trend: true}
  mantel_byar: {kind: mantel_byar, compare: sex}
  turnbull: {kind: turnbull, lower: seen_well, upper: seen_ill, where: diagnosis_year < 2005}
  poisson: {kind: poisson, breaks: 0 to 3, terms: [interval, sex]}
  excess_hazard: {kind: excess_hazard, breaks: 0 to 3, terms: [interval, sex], profiles: {men: {sex: male}}, standardise_for: sex}
  cox: {kind: cox, terms: [sex, linear(age)], profiles: {men: {sex: male, age: 60}}, times: [1, 5]}
  competing_risks:
    kind: competing_risks
    compare: sex
    times: [1, 5]
    standardise: {over: age_group, weights: icss1}
    terms: linear(age)
    profiles: {old: {age: 75}}
  years_lost: {kind: years_lost, exposure: sex, start: 0, end: 5, replicates: 3}
  parametric: {kind: parametric, where: site = 'Lung', net: true, cure: true, terms: sex, times: [1, 5], profiles: {men: {sex: male}}}
  flexible:
    kind: flexible
    where: site = 'Lung'
    net: true
    cure: true
    df: 3
    censor_at: 8
    terms: [sex, linear(age)]
    standardise: {all: {}, as_women: {set: {sex: female}, weights: icss1, sparse: merge}}
    contrasts: {reference: all}
    times: [1, 5]
    mean_to: 5
    avoidable_deaths: true
    life_lost: true
  distribution_check: {kind: distribution_check, distribution: weibull}
  describe: {kind: describe, by: sex, variables: [age, age_group, stage], summary: [median, mean]}
  prevalence: {kind: prevalence, by: sex, totals: sex}
  standardised_ratio: {kind: standardised_ratio, by: sex, breaks: [0, 1, 5], second_cancers: true, second_site: site}
  data_quality: {kind: data_quality, by: sex}
  areas: {kind: areas, unit: region, breaks: [0, 1, 3], terms: [age_group, sex], standardise: {over: age_group, weights: icss1}}

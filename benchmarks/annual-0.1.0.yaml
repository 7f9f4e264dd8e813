# The annual pipeline of release 0.1.0, which benchmarks/speed.py times so that releases can be compared.
name: annual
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

exclusions:
  death_certificate_only: basis = 0
  found_at_autopsy: autopsy = 1
  not_aged_15_to_99: age < 15 or age >= 100
  not_the_first_cancer: sequence > 1

groups:
  age_group: {from: age, breaks: [15, 45, 55, 65, 75]}

analyses:
  by_site:
    kind: life_table
    title: Whole country
    by: [site, sex]
    totals: {site: all sites, sex: both sexes}
    # Five-year periods back from the last year. The recent ones, without ten years of follow-up, are period estimates.
    windows: {from: ${year-14}, to: ${year}, length: 5, align: end}
    breaks: [0 to 1 by 1/12, 1.5 to 5 by 1/2, 6 to 10 by 1]
    methods: [pohar_perme, ederer2]
    interval_survival: product_limit
    standardise:
      over: age_group
      weights: icss1
      sparse: merge   # an age group with too few patients is joined to its neighbour
      weights_for:
        site:
          Melanoma: icss2
          Cervix: icss2
          Brain: icss2
          Thyroid: icss2
          Testis: icss3
          Hodgkin lymphoma: icss3
          Prostate: &older {breaks: [15, 55, 65, 75, 85], weights: icss1}

  by_region:
    kind: life_table
    title: Regions
    where: site in ('Breast', 'Colon', 'Lung', 'Melanoma', 'Prostate', 'Rectum')
    by: [site, region]
    totals: {region: whole country}
    design: period
    window: [${year-4}-01-01, ${year}-12-31]
    breaks: [0 to 1 by 1/12, 1.5 to 5 by 1/2]
    methods: [pohar_perme]
    interval_survival: product_limit
    standardise: {over: age_group, weights: icss1, sparse: merge, weights_for: {site: {Melanoma: icss2, Prostate: *older}}}

  by_age: &latest
    kind: life_table
    title: By age
    by: [site, age_group]
    totals: {site: all sites, age_group: all ages}
    design: period
    window: [${year-4}-01-01, ${year}-12-31]
    breaks: [0 to 1 by 1/12, 1.5 to 5 by 1/2]
    methods: [pohar_perme]
    interval_survival: product_limit

  by_stage:
    <<: *latest
    title: By stage
    by: [site, stage]
    totals: {site: all sites, stage: all stages}

report:
  title: Cancer survival in adults
  subtitle: ${registry}
  language: ${language}
  labels:
    sex: {male: Men, female: Women}
  rules: standard

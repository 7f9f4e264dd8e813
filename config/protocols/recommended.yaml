# What docs/choosing.md advises. Choose it with `protocol: recommended`, or copy this file and give the copy's path.
# A key that the pipeline writes wins. docs/protocols.md explains the sections.
source: the methods that registry-surv recommends

patients:
  completed_years: true
  spread_exits: true

report:
  rules: standard

kinds:
  life_table:
    breaks: [0 to 1 by 1/12, 1.5 to 5 by 1/2, 6 to 10 by 1]
    methods: [pohar_perme]
    interval_survival: product_limit
    limits: cube-root
    standardise: {over: age, weights: icss1, sparse: merge}
  excess_hazard:
    breaks: [0 to 1 by 1/4, 2 to 5 by 1]
  flexible:
    df: 6
    time_varying: {age: 4}   # these two apply if age is a number among the terms
    winsorise: {age: [1, 99.5]}
    fallback: auto

# The cancers that have another standard (seer.cancer.gov/stdpopulations/survival.html). config/cancer_names.yaml has
# the other names and the codes of each.
standards:
  Nasopharynx: icss2
  Bone: icss2
  Melanoma of skin: icss2
  Soft tissue: icss2
  Cervix: icss2
  Brain and central nervous system: icss2
  Thyroid: icss2
  Testis: icss3
  Hodgkin lymphoma: icss3
  Acute lymphatic leukaemia: icss3
  Prostate: {breaks: [15, 55, 65, 75, 85], weights: icss1}   # it is rare in the young

# The names under which each column is looked for, the likeliest first.
columns:
  site: [site_group, site, cancer_site, cancer_group, cancer_type, cancer, tumour_site, tumor_site, entity]
  stage: [stage_group, stage, tnm_stage, uicc_stage, summary_stage, stage_at_diagnosis, stadium, stade, estadio, extent]
  region: [region, health_region, province, state, county, area, geo_code]

# For a pipeline that has no `analyses`.
national:
  exclusions:   # an empty one comes from the layout, if there is one
    death_certificate_only:
    autopsy_only:
    not_aged_15_to_99: age < 15 or age >= 100
  first_tumour: {within: site}
  groups:
    age_group: {from: age, breaks: [15, 45, 55, 65, 75]}
  windows: {length: 5}
  analyses:
    by_site:
      kind: life_table
      title: Whole country
      by: [site, sex]
      totals: {site: all sites, sex: both sexes}
      periods: 3
      methods: [pohar_perme, ederer2]
    by_region:
      kind: life_table
      title: Regions
      needs: region
      by: [site, region]
      totals: {region: whole country}
      periods: 1
      breaks: [0 to 1 by 1/12, 1.5 to 5 by 1/2]
    by_age:
      kind: life_table
      title: By age
      needs: age_group
      by: [site, age_group]
      totals: {site: all sites, age_group: all ages}
      periods: 1
    by_stage:
      kind: life_table
      title: By stage
      needs: stage
      by: [site, stage]
      totals: {site: all sites, stage: all stages}
      periods: 1
      standardise: null   # a stage has too few of the young, or of the old
    incidence:
      kind: incidence
      title: Rates in the population
      needs: population
      by: [site, sex]
      totals: {site: all sites, sex: both sexes}
      periods: 3
      by_age: false
      annual_change: false   # five years are too few, and each cancer's page draws the trend
  report:
    title: Cancer survival in adults
    labels: {sex: {male: Men, female: Women}}

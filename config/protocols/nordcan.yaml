# NORDCAN's rules for survival, from nordcanpreprocessing and nordcansurvival (Cancer Registry of Norway).
# docs/protocols.md says where the figures can differ from those of NORDCAN's own program.
source: NORDCAN's rules for survival

patients:
  completed_years: true   # NORDCAN has exact dates, and these two keep a file without them close to its figures
  spread_exits: true

exclusions:
  death_certificate_only:
  autopsy_only:
  age_90_or_more: age >= 90
  zero_survival:

first_tumour: {within: site}

report:
  rules: nordcan

kinds:
  life_table:
    breaks: [0 to 10 by 1/12]
    methods: [pohar_perme]
    interval_survival: hazard
    limits: log
    standardise: {over: age, weights: nordcan1}

standards:
  Melanoma of skin: nordcan2
  Cervix: nordcan2
  Brain and central nervous system: nordcan2
  Thyroid: nordcan2
  Soft tissue: nordcan2
  Bone: nordcan3
  Testis: nordcan4
  Hodgkin lymphoma: nordcan4
  Acute lymphatic leukaemia: nordcan5

columns:
  site: [site_group, site, cancer_site, cancer_group, cancer_type, cancer, tumour_site, tumor_site, entity]

national:
  groups:
    age_group: {from: age, breaks: [0, 50, 60, 70, 80], labels: [0-49, 50-59, 60-69, 70-79, 80-89]}
  windows: {length: 5, complete_at: 1}   # every period but the last is a cohort
  analyses:
    by_site:
      kind: life_table
      title: Whole country
      by: [site, sex]
      periods: 10
    by_age:
      kind: life_table
      title: By age
      needs: age_group
      by: [site, sex, age_group]
      periods: 1
      breaks: [0 to 5 by 1/12]
  report:
    labels: {sex: {male: Men, female: Women}}

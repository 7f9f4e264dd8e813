# Withholds unreliable estimates but prints exact counts, however small: for readers who may see patient data.
source: the defaults of registry-surv for internal reports
min_patients: 10
min_at_risk: 10
min_deaths: 2
min_group_patients: 3
max_se: 0.2
min_count: 0

# Cautious rules for a registry that has none of its own. Copy the file and edit it to follow your own policy.
source: the cautious defaults of registry-surv, not those of any one publisher
min_patients: 10
min_at_risk: 10
min_deaths: 2
min_group_patients: 3
max_se: 0.2
min_count: 5

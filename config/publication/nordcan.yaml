# NORDCAN's thresholds for standardised survival. Its age-specific figures need more than 30 patients: set 31 for those.
# min_count is ours, so that a withheld stratum's size cannot be worked out.
source: the thresholds in NORDCAN's nordcansurvival programs
min_patients: 30
min_group_patients: 3
min_count: 5

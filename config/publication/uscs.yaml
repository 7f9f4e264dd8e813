# United States Cancer Statistics hides counts and rates that rest on fewer than 16 cases. It is applied here to survival too.
source: the suppression threshold in the technical notes of United States Cancer Statistics
min_patients: 16
min_count: 16

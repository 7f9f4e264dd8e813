# NORDCAN's exclusions for survival (CancerRegistryOfNorway/nordcanpreprocessing). standard.yaml explains the form.
#
# NORDCAN also leaves out benign tumours, apart from some of the brain and the urinary tract, and breast cancer in men.
# Those depend on its own site codes: add them to the pipeline's `exclusions`. It keeps a patient's first tumour in
# each site group, which is the pipeline's `first_tumour`.
death_certificate_only:
autopsy_only:
age_90_or_more: age >= 90
zero_survival:

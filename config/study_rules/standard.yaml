# The usual exclusions of a survival study of adults. Choose them with `study_rules: standard`, or copy this file and
# give the copy's path. They are applied and counted in this order, before the pipeline's other exclusions.
#
# An empty condition depends on the patient file. It comes from ../layout_exclusions.yaml or, under the same name, from
# the pipeline's `exclusions`, where `false` switches a rule off. zero_survival is made from the roles.
death_certificate_only:
autopsy_only:
not_malignant:
age_outside_15_to_99: age < 15 or age >= 100
zero_survival:

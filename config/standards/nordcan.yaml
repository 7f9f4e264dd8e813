# NORDCAN's age bands and weights. The figures are those of extract_define_survival_data.ado in nordcansurvival
# (Cancer Registry of Norway); the names nordcan1 to nordcan5 are ours. Patients aged 90 or more are in no band.
# `sites` are labels of `icd10: standard`. Under `weights: nordcan`, every other site has nordcan1.
nordcan1: {breaks: [0, 50, 60, 70, 80], below: 90, weights: [12, 17, 27, 29, 15], sites: []}
nordcan2:
  breaks: [0, 50, 60, 70, 80]
  below: 90
  weights: [36, 19, 22, 16, 7]
  sites: [Melanoma of skin, Cervix, Brain and central nervous system, Thyroid, Soft tissue]
nordcan3: {breaks: [0, 30, 40, 50, 70], below: 90, weights: [7, 13, 16, 41, 23], sites: [Bone]}
nordcan4: {breaks: [0, 30, 40, 50, 70], below: 90, weights: [31, 21, 13, 20, 15], sites: [Testis, Hodgkin lymphoma]}
nordcan5: {breaks: [0, 30, 50, 70, 80], below: 90, weights: [31, 34, 20, 10, 5], sites: [Acute lymphatic leukaemia]}

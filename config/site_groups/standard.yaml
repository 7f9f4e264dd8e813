# ICD-10 site groups, with the standard that each takes under `weights: icss`. Choose them in a group, as
# `site: {from: icd10_code, icd10: standard}`, or copy this file and give the copy's path.
#
# The ranges follow NORDCAN (icd10_to_entity in CancerRegistryOfNorway/nordcancore); other publishers differ. The groups
# named "other" are what is left of a wider one. The standards follow seer.cancer.gov/stdpopulations/survival.html.
# ICD-O-3 topography looks like ICD-10 but is not. For it, write `icd_o3: standard`, which gives these same groups.
icd10:
  Lip, mouth and other pharynx: C00-C14, not C10.1, not C11
  Nasopharynx: C11
  Oesophagus: C15
  Stomach: C16
  Small intestine: C17
  Colon: C18
  Rectum: C19-C20
  Anus: C21
  Liver: C22
  Gallbladder: C23-C24
  Pancreas: C25
  Larynx: C32, C10.1
  Lung: C33-C34
  Bone: C40-C41
  Melanoma of skin: C43
  Other skin: C44
  Soft tissue: C49
  Breast: C50
  Vulva: C51
  Cervix: C53
  Corpus uteri: C54
  Ovary and tubes: C56, C57.0-4
  Prostate: C61
  Testis: C62
  Penis and other male genital: C60, C63
  Kidney: C64
  Bladder and urinary tract: &bladder C65-C68, D09.0-1, D30.1-9, D41.1-9
  Brain and central nervous system: &brain C70-C72, D32-D33, D42-D43
  Thyroid: C73
  Hodgkin lymphoma: C81
  Non-Hodgkin lymphoma: C82-C86, C96
  Myeloma: C90
  Acute lymphatic leukaemia: C91.0
  Chronic lymphatic leukaemia: C91.1
  Other leukaemia: C91-C95, not C91.0-1, not C94.6
  Other and unspecified: C26, C30-C31, C37-C39, C45-C48, C52, C55, C57-C58, not C57.0-4, C69, C74-C80, C88, C94.6, C97,
    D35.2-4, D44.3-5, D45-D47

  # These overlap the groups above, so their rows have is_total.
  Lip, mouth and pharynx: C00-C14, not C10.1
  Colon and rectum: C18-C20
  Leukaemia: C91-C95, not C94.6
  All sites: [C00-C97, *bladder, *brain, &further 'D35.2-4, D44.3-5, D45-D47']
  All sites but other skin: [C00-C97, *bladder, *brain, *further, not C44]
  All sites but other skin, breast and prostate: [C00-C97, *bladder, *brain, *further, not C44, not C50, not C61]

standards:                        # every other group has icss1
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

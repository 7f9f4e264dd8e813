# For `icd_o3: seer_2023`: the Site Recode ICD-O-3 2023 Revision of the US National Cancer Institute. The standards are
# those that seer.cancer.gov/stdpopulations/survival.html gives the same sites in the earlier recode.
#
# The groups hold tumours in situ too, and one code changed its meaning in 2010, so the year of diagnosis is needed.
# The first group that fits is taken; docs/study-rules.md explains the rules.
source: SEER's Site Recode ICD-O-3 2023 Revision
behaviour: /2-3

terms:
  solid: 8000-9589, not 9050-9055, not 9140

groups:
  Lip: solid at C00
  Tongue Anterior: solid at C02, not C02.4
  Gum: solid at C03, C06.2
  Floor of Mouth: solid at C04
  Palate excluding Soft and Uvula: solid at C05.0
  Buccal Mucosa: solid at C06.0-1
  Mouth Other: solid at C05.8-9, C06.8-9
  Major Salivary Glands: solid at C07-C08
  Nasopharynx: solid at C11
  Oropharynx: solid at C01, C02.4, C05.1-2, C09-C10, not C10.1
  Hypopharynx: solid at C12-C13
  Pharynx and Oral Cavity Other: solid at C14
  Nasal Cavity and Paranasal Sinuses: solid at C30.0, C31.0-1
  Sinus Other: solid at C30.1, C31.2-9
  Larynx: solid at C10.1, C32

  Esophagus: solid at C15
  Stomach: solid at C16
  Small Intestine: solid at C17
  Appendix: solid at C18.1
  Colon and Rectum (excluding Appendix): solid at C18-C20, not C18.1
  Anus, Anal Canal and Anorectum: solid at C21
  Liver: solid at C22.0
  Intrahepatic Bile Duct: solid at C22.1
  Gallbladder: solid at C23
  Extrahepatic Bile Ducts: solid at C24.0
  Ampulla of Vater: solid at C24.1
  Biliary Other: solid at C24.8-9
  Pancreas: solid at C25
  Digestive Other: solid at C26, not C26.1

  Lung and Bronchus: solid at C34
  Thymus: solid at C37
  Heart, Mediastinum and Pleura: solid at C38
  Trachea, and Respiratory Other: solid at C33, C39
  Bones and Joints: solid at C40-C41
  Retroperitoneum and Peritoneum: solid at C48
  Soft Tissue: solid at C47, C49
  Melanoma of the Skin: 8720-8790 at C44
  Other Non-Epithelial Skin: solid at C44      # despite its name, it does not leave carcinomas out
  Breast: solid at C50

  Vulva: solid at C51
  Vagina: solid at C52
  Cervix: solid at C53
  Corpus: solid at C54-C55
  Ovary: solid at C56
  Fallopian Tube: solid at C57.0
  Adnexa Other and Genital Female Other: solid at C57.1-9
  Placenta: solid at C58
  Penis: solid at C60
  Prostate: solid at C61
  Testis: solid at C62
  Genital Male Other: solid at C63
  Kidney Parenchyma: solid at C64
  Kidney Renal Pelvis: solid at C65
  Ureter: solid at C66
  Urinary Bladder: solid at C67
  Urethra: solid at C68.0
  Urinary Other: solid at C68.1-9

  Eye and Orbit: solid at C69
  Meninges (Malignant): solid at C70
  Brain (Malignant): solid at C71
  CNS Other (Malignant): solid at C72
  Intracranial Gland (Malignant): solid at C75.1-3
  Thyroid: solid at C73
  Adrenal Gland: solid at C74
  Parathyroid: solid at C75.0
  Endocrine Other: solid at C75.4-9

  Precursor Lymphoid Neoplasms: 9728-9729, 9811-9819, 9835-9837; 9727, until 2009
  Chronic lymphocytic leukemia (CLL)/Small lymphocytic lymphoma: 9670, 9823
  Hodgkin Lymphomas: 9650-9655, 9659, 9661-9665, 9667
  Non-Hodgkin Lymphomas: 9590-9591, 9596-9597, 9673, 9675, 9678-9680, 9684, 9687-9691, 9695, 9698-9702, 9705, 9708-9709,
    9712, 9714-9719, 9724-9726, 9735, 9737-9738, 9766; 9727, from 2010
  Lymphoid Leukemias (excluding CLL/SLL): 9820, 9826-9827, 9831-9834, 9940
  Acute Myeloid Leukemias: 9840, 9861, 9865-9867, 9869-9874, 9877-9879, 9891, 9895-9898, 9910-9912, 9920, 9930-9931, 9987
  Other Leukemias: 9742, 9800-9801, 9805-9809, 9860, 9948
  Plasma Cell Neoplasms and Immunoproliferative Diseases: 9671, 9731-9734, 9760-9762, 9764-9765, 9769
  Myeloproliferative Neoplasms and Myelodysplastic Syndromes: 9767-9768, 9863, 9875-9876, 9945-9946, 9950, 9960-9964,
    9970-9971, 9975, 9980, 9982-9986, 9989, 9991-9993
  Miscellaneous Hematopoietic Neoplasms: 9740-9741, 9749-9759, 9965-9968

  Mesothelioma: 9050-9055
  Kaposi Sarcoma: 9140
  Miscellaneous Neoplasms: solid at C26.1, C42, C76-C77, C80
  Brain, CNS Other and Intracranial Gland (Benign and Borderline): C70-C72, C75.1-3, /0-1

totals:                           # "A to B" is those groups and all between them
  Head and Neck: Lip to Larynx
  Digestive System: Esophagus to Digestive Other
  Respiratory Tract and Thorax: Lung and Bronchus to Trachea, and Respiratory Other
  Bones and Soft Tissue: Bones and Joints to Soft Tissue
  Skin: Melanoma of the Skin to Other Non-Epithelial Skin
  Female Genital System: Vulva to Placenta
  Male Genital System: Penis to Genital Male Other
  Urinary System: Kidney Parenchyma to Urinary Other
  Central Nervous System: Meninges (Malignant) to CNS Other (Malignant)
  Endocrine System: Intracranial Gland (Malignant) to Endocrine Other
  Hematopoietic Neoplasms: Precursor Lymphoid Neoplasms to Miscellaneous Hematopoietic Neoplasms
  Lymphomas: Hodgkin Lymphomas to Non-Hodgkin Lymphomas
  Leukemias: Lymphoid Leukemias (excluding CLL/SLL) to Other Leukemias

standards:                        # every other group has icss1
  Nasopharynx: icss2
  Bones and Joints: icss2
  Soft Tissue: icss2
  Melanoma of the Skin: icss2
  Cervix: icss2
  Meninges (Malignant): icss2
  Brain (Malignant): icss2
  CNS Other (Malignant): icss2
  Central Nervous System: icss2
  Thyroid: icss2
  Testis: icss3
  Hodgkin Lymphomas: icss3
  Precursor Lymphoid Neoplasms: icss3

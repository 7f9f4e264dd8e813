# SEER's site groups, for `icd_o3: seer`: the Site Recode ICD-O-3/WHO 2008 of the US National Cancer Institute, with the
# morphologies that ICD-O-3.2 added. The standards follow seer.cancer.gov/stdpopulations/survival.html.
#
# The recode takes no notice of behaviour, so exclude the tumours that are not malignant. Basal and squamous cell
# carcinomas of the skin are in no group. The first group that fits is taken; docs/study-rules.md explains the rules.
source: SEER's Site Recode ICD-O-3/WHO 2008

terms:
  solid: 8000-9589, not 9050-9055, not 9140
  nodes: C02.4, C09.8-9, C11.1, C14.2, C37, C42.2, C77
  marrow: C42, not C42.2-3
  lymphoma: 9590-9597, 9670-9671, 9673, 9675, 9678-9680, 9684, 9687-9691, 9695, 9698-9702, 9705, 9708-9709, 9712,
    9714-9719, 9724-9729, 9735, 9737-9738

groups:
  Lip: solid at C00
  Tongue: solid at C01-C02
  Salivary Gland: solid at C07-C08
  Floor of Mouth: solid at C04
  Gum and Other Mouth: solid at C03, C05-C06
  Nasopharynx: solid at C11
  Tonsil: solid at C09
  Oropharynx: solid at C10
  Hypopharynx: solid at C12-C13
  Other Oral Cavity and Pharynx: solid at C14

  Esophagus: solid at C15
  Stomach: solid at C16
  Small Intestine: solid at C17
  Cecum: solid at C18.0
  Appendix: solid at C18.1
  Ascending Colon: solid at C18.2
  Hepatic Flexure: solid at C18.3
  Transverse Colon: solid at C18.4
  Splenic Flexure: solid at C18.5
  Descending Colon: solid at C18.6
  Sigmoid Colon: solid at C18.7
  Large Intestine, NOS: solid at C18, C26.0, not C18.0-7
  Rectosigmoid Junction: solid at C19
  Rectum: solid at C20
  Anus, Anal Canal and Anorectum: solid at C21
  Liver: solid at C22.0
  Intrahepatic Bile Duct: solid at C22.1
  Gallbladder: solid at C23
  Other Biliary: solid at C24
  Pancreas: solid at C25
  Retroperitoneum: solid at C48.0
  Peritoneum, Omentum and Mesentery: solid at C48.1-2
  Other Digestive Organs: solid at C26.8-9, C48.8

  Nose, Nasal Cavity and Middle Ear: solid at C30-C31
  Larynx: solid at C32
  Lung and Bronchus: solid at C34
  Pleura: solid at C38.4
  Trachea, Mediastinum and Other Respiratory Organs: solid at C33, C38.1-3, C38.8, C39

  Bones and Joints: solid at C40-C41
  Soft Tissue including Heart: solid at C38.0, C47, C49
  Melanoma of the Skin: 8720-8790 at C44
  Other Non-Epithelial Skin: solid at C44, not 8000-8005, not 8010-8046, not 8050-8084, not 8090-8110
  Breast: solid at C50

  Cervix Uteri: solid at C53
  Corpus Uteri: solid at C54
  Uterus, NOS: solid at C55
  Ovary: solid at C56
  Vagina: solid at C52
  Vulva: solid at C51
  Other Female Genital Organs: solid at C57-C58
  Prostate: solid at C61
  Testis: solid at C62
  Penis: solid at C60
  Other Male Genital Organs: solid at C63
  Urinary Bladder: solid at C67
  Kidney and Renal Pelvis: solid at C64-C65
  Ureter: solid at C66
  Other Urinary Organs: solid at C68

  Eye and Orbit: solid at C69
  Brain: solid at C71, not 9530-9539
  Cranial Nerves Other Nervous System: solid at C70-C72
  Thyroid: solid at C73
  Other Endocrine including Thymus: solid at C37, C74-C75

  Hodgkin - Nodal: 9650-9667 at nodes
  Hodgkin - Extranodal: 9650-9667
  NHL - Nodal: lymphoma, 9811-9819, 9823, 9827, 9837 at nodes
  NHL - Extranodal: lymphoma; 9811-9819, 9823, 9827, 9837, not marrow
  Myeloma: 9731-9732, 9734
  Acute Lymphocytic Leukemia: 9826, 9835-9836; 9811-9819, 9837 at marrow
  Chronic Lymphocytic Leukemia: 9823 at marrow
  Other Lymphocytic Leukemia: 9820, 9832-9834, 9940
  Acute Myeloid Leukemia: 9840, 9861, 9865-9867, 9869, 9871-9874, 9877-9879, 9895-9898, 9910-9912, 9920
  Acute Monocytic Leukemia: 9891
  Chronic Myeloid Leukemia: 9863, 9875-9876, 9945-9946
  Other Myeloid/Monocytic Leukemia: 9860, 9930
  Other Acute Leukemia: 9801, 9805-9809, 9931
  Aleukemic, subleukemic and NOS: 9733, 9742, 9800, 9831, 9870, 9948, 9963-9964; 9827 at marrow

  Mesothelioma: 9050-9055
  Kaposi Sarcoma: 9140
  Miscellaneous: solid at C42, C76-C77, C80;
    9740-9741, 9749-9769, 9950, 9960-9962, 9965-9968, 9970-9971, 9975, 9980, 9982-9987, 9989, 9991-9993

totals:                           # "A to B" is those groups and all between them
  Oral Cavity and Pharynx: Lip to Other Oral Cavity and Pharynx
  Digestive System: Esophagus to Other Digestive Organs
  Colon and Rectum: Cecum to Rectum
  Colon excluding Rectum: Cecum to Large Intestine, NOS
  Rectum and Rectosigmoid Junction: Rectosigmoid Junction to Rectum
  Liver and Intrahepatic Bile Duct: Liver to Intrahepatic Bile Duct
  Respiratory System: Nose, Nasal Cavity and Middle Ear to Trachea, Mediastinum and Other Respiratory Organs
  Skin excluding Basal and Squamous: Melanoma of the Skin to Other Non-Epithelial Skin
  Female Genital System: Cervix Uteri to Other Female Genital Organs
  Corpus and Uterus, NOS: Corpus Uteri to Uterus, NOS
  Male Genital System: Prostate to Other Male Genital Organs
  Urinary System: Urinary Bladder to Other Urinary Organs
  Brain and Other Nervous System: Brain to Cranial Nerves Other Nervous System
  Endocrine System: Thyroid to Other Endocrine including Thymus
  Lymphoma: Hodgkin - Nodal to NHL - Extranodal
  Hodgkin Lymphoma: Hodgkin - Nodal to Hodgkin - Extranodal
  Non-Hodgkin Lymphoma: NHL - Nodal to NHL - Extranodal
  Leukemia: Acute Lymphocytic Leukemia to Aleukemic, subleukemic and NOS
  Lymphocytic Leukemia: Acute Lymphocytic Leukemia to Other Lymphocytic Leukemia
  Myeloid and Monocytic Leukemia: Acute Myeloid Leukemia to Other Myeloid/Monocytic Leukemia
  Other Leukemia: Other Acute Leukemia to Aleukemic, subleukemic and NOS
  All Sites: Lip to Miscellaneous

standards:                        # every other group has icss1
  Nasopharynx: icss2
  Bones and Joints: icss2
  Soft Tissue including Heart: icss2
  Melanoma of the Skin: icss2
  Cervix Uteri: icss2
  Brain: icss2
  Cranial Nerves Other Nervous System: icss2
  Brain and Other Nervous System: icss2
  Thyroid: icss2
  Testis: icss3
  Hodgkin - Nodal: icss3
  Hodgkin - Extranodal: icss3
  Hodgkin Lymphoma: icss3
  Acute Lymphocytic Leukemia: icss3

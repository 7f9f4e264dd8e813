# The causes that count as death from the cancer, for `cause_of_death: {seer: ...}`: the US National Cancer Institute's
# cause-specific death classification (seer.cancer.gov/causespecific), in its edition for the Site Recode
# ICD-O-3/WHO 2008. The codes are those that its program applies (imsweb/algorithms f8aad8d).
#
# Under each revision of ICD, a line names groups of site_groups/icd_o3/seer.yaml, and after "with" any morphologies.
# Every line that fits the tumour counts. A code of three characters takes in those below it.

only_tumour:
  10:
    Any: B21, C00-D48
    Lip to Other Oral Cavity and Pharynx; Hodgkin - Nodal to NHL - Extranodal; Kaposi Sarcoma: B20, B22-B24
    Esophagus to Stomach; Retroperitoneum to Other Digestive Organs: K20-K31, K51-K57, K92
    Small Intestine: K20-K31, K35-K63, K90-K93
    Cecum to Rectum: K20-K31, K35-K38, K51-K57, K62-K63, K65-K66, K92
    Anus, Anal Canal and Anorectum: B20, B22-B24, K20-K31, K51-K57, K62, K92
    Liver to Intrahepatic Bile Duct: K20-K31, K51-K57, K70-K76, K92
    Gallbladder to Other Biliary: K20-K31, K51-K57, K80-K83, K92
    Pancreas: K20-K31, K51-K57, K80-K83, K85-K86, K92
    Breast: N61-N64
    Cervix Uteri: B20, B22-B24, N71-N85
    Corpus Uteri to Other Female Genital Organs: N71-N85
    Prostate to Other Male Genital Organs: N40-N50
    Urinary Bladder to Kidney and Renal Pelvis: N17-N19, N28, N39-N40
    Ureter to Other Urinary Organs: N17-N19
  9:
    Any: 042.2, 140-239
    Lip to Other Oral Cavity and Pharynx; Hodgkin - Nodal to NHL - Extranodal; Kaposi Sarcoma:
      042.0-042.1, 042.9, 043-044
    Esophagus to Small Intestine; Retroperitoneum to Other Digestive Organs: 530-537, 556-562, 578
    Cecum to Rectum: 530-543, 556-562, 567-569, 578
    Anus, Anal Canal and Anorectum: 042-044, 530-537, 556-562, 569, 578
    Liver to Intrahepatic Bile Duct: 530-537, 556-562, 570-573, 578
    Gallbladder to Other Biliary: 530-537, 556-562, 574-576, 578
    Pancreas: 530-537, 556-562, 577-578
    Breast: "611"
    Cervix Uteri: 042.0-042.1, 042.9, 043-044, 614-621
    Corpus Uteri to Other Female Genital Organs: 614-621
    Prostate to Other Male Genital Organs: 600-608
    Urinary Bladder to Kidney and Renal Pelvis: 584-586, 593, 599
    Ureter to Other Urinary Organs: 584-586
    Miscellaneous: 273.1, 284
  8:
    Any: 140-239
    Esophagus to Small Intestine; Retroperitoneum to Other Digestive Organs:
      444.2, 530-537, 560-562, 563.1, 569.9, 784.5, 785.7, 990.9
    Cecum to Rectum: 444.2, 530-543, 560-562, 563.1, 567.9, 568-569, 784.5, 785.7, 990.9
    Anus, Anal Canal and Anorectum: 444.2, 530-537, 560-562, 563.1, 569, 784.5, 785.7, 990.9
    Liver to Intrahepatic Bile Duct: 444.2, 530-537, 560-562, 563.1, 569.9, 570-573, 784.5, 785.7, 990.9
    Gallbladder to Other Biliary: 444.2, 530-537, 560-562, 563.1, 569.9, 574-576, 784.5, 785.7, 990.9, 998.9
    Pancreas: 444.2, 530-537, 560-562, 563.1, 569.9, 577, 784.5, 785.7, 990.9
    Other Non-Epithelial Skin; Kaposi Sarcoma: "757.2"
    Breast: 610-611, 786.7
    Cervix Uteri to Other Female Genital Organs:
      596.0, 607.7, 612-614, 615.0, 615.2-615.9, 616.0-616.1, 616.9, 620, 622, 623.0, 623.3-623.9, 624-625, 626.6, 629.9
    Prostate to Other Male Genital Organs: 600-607, 786.6
    Urinary Bladder to Kidney and Renal Pelvis: 444.3, 580, 582, 593.1-593.5, 599
    Ureter: 580, 582, 593.1-593.2
    Other Urinary Organs: 580, 582, 593.1-593.2, 600
    Thyroid: "241.9"
    Hodgkin - Nodal to NHL - Extranodal: 279, 695.9, 757.2
    Myeloma: "279"
    Acute Lymphocytic Leukemia to Aleukemic, subleukemic and NOS: 279, 695.9, 743.4, 757.2
    Miscellaneous: 275.9, 284, 757.2

one_of_several:
  10:
    Any: C79.8, C80, C97, D48.9
    Any with 8720-8799: C43, D03, D22
    Any with 9950, 9960-9964, 9980-9989: C77, C81-C96, D36, D45-D47
    Miscellaneous with not 9950, not 9960-9964, not 9980-9989: C00-D48, D61.9
    Lip to Other Oral Cavity and Pharynx:
      B20-B24, C00-C15, C31-C32, C41.0-C41.1, C44.0, C44.3-C44.4, C44.9, C49.0, C49.9, C76.0, D00.0, D03.0, D03.3-D03.4,
      D04.0, D04.3-D04.4, D10-D11, D21.0, D22.0, D22.3-D22.4, D23.0, D23.3-D23.4, D37.0
    Esophagus: C15-C16, C26, D00.1, D13.0, D37.1-D37.9, K20-K31, K51-K57, K92
    Stomach: C14-C16, C26, D00.2, D13.1, D37.1-D37.9, K20-K31, K51-K57, K92
    Small Intestine: C17-C21, C26, C78.4, D01.4, D13.2-D13.3, D37.1-D37.9, K35-K63, K90-K93
    Cecum to Rectum:
      C17-C21, C26, C78.5, D01.0-D01.2, D12, D37.1-D37.9, K20-K31, K35-K38, K51-K57, K62-K63, K65-K66, K92
    Anus, Anal Canal and Anorectum:
      B21, C17-C21, C26, C44.5, C78.5, D01.3, D03.5, D04.5, D12, D22.5, D23.5, D37.1-D37.9, D48.5, K20-K31, K51-K57,
      K62, K92
    Liver to Intrahepatic Bile Duct: C22, C26, C78.7, D01.5, D13.4, D37.1-D37.9, K20-K31, K51-K57, K70-K76, K92
    Gallbladder to Other Biliary: C23-C24, C26, D01.5, D13.5, D13.9, D37.1-D37.9, K20-K31, K51-K57, K80-K83, K92
    Pancreas: C25-C26, D01.7, D13.6-D13.7, D37.1-D37.9, K20-K31, K51-K57, K80-K83, K92
    Retroperitoneum: C26, C48, C78.6, D01.7, D13.9, D20.0, D37.1-D37.9, D48.3, K20-K31, K51-K57, K92
    Peritoneum, Omentum and Mesentery:
      C26, C45.1, C48, C78.6, D01.7, D13.9, D20.1, D37.1-D37.9, D48.4, K20-K31, K51-K57, K92
    Other Digestive Organs: C26, C78.8, D01, D13.9, D37.1-D37.9, K20-K31, K51-K57, K92
    Nose, Nasal Cavity and Middle Ear: C30-C31, C39, C44.2, D02.3, D03.2, D04.2, D14.0, D22.2, D23.2, D38, D48.1
    Larynx: C32-C34, C39, D02.0, D14.1, D38
    Lung and Bronchus: C32-C34, C39, C78.0, D02.2, D14.3-D14.4, D15, D38
    Pleura: C33, C38-C39, C45, C78.2, D02.3, D14.4, D38
    Trachea, Mediastinum and Other Respiratory Organs: C32-C41, C78.0-C78.3, D02.1, D02.4, D14.2, D14.4, D38
    Bones and Joints: C40-C41, C79.5, D16, D48.0
    Soft Tissue including Heart: C45.2, C47, C49, C72, D15-D21, D48.1-D48.2, D48.7
    Melanoma of the Skin: C43-C44, C79.2, D03-D04, D22-D23
    Other Non-Epithelial Skin: C43-C44, C46, C79.2, D04, D22-D23, D45
    Breast: C44.5, C50, D05, D22.5, D24, D48.5-D48.6, N61-N64
    Cervix Uteri: B20-B24, C51-C57, D06, D25-D26, D39, N71-N85
    Corpus Uteri to Uterus, NOS: C51-C57, D07.0, D07.3, D25-D26, D39, N71-N85
    Ovary: C51-C57, C79, D07.3, D27, D39, N71-N85
    Vagina: C51-C57, D07.2, D28, D39.7, N71-N85
    Vulva: C51-C57, D07.1, D28, D39.7, N71-N85
    Other Female Genital Organs: C51-C58, D07.3, D25-D26, D28, D39, N71-N85
    Prostate: C60-C63, D07.5, D29.1, D40, N40-N50
    Testis: C60-C63, D07.6, D29.2, D40, N40-N50
    Penis: C60-C63, D07.4, D29.0, D40, N40-N50
    Other Male Genital Organs: C60-C63, D07.6, D29.3-D29.9, D40, N40-N50
    Urinary Bladder: C64-C68, C79.1, D09.0, D30.3, D41.4, N17-N19, N28, N39-N40
    Kidney and Renal Pelvis: C64-C68, C79.0, D09.1, D30.0-D30.1, D41.0-D41.1, N17-N19, N28, N39-N40
    Ureter: C64-C68, D09.1, D30.2, D41.2, N17-N19
    Other Urinary Organs: C64-C68, C79.1, D09.1, D30.4, D30.9, D41, N17-N19
    Eye and Orbit: C69, D03.1, D04.1, D09.2, D22.1, D23.1, D31, D48.1, D48.7
    Brain to Cranial Nerves Other Nervous System: C70-C72, C79.3-C79.4, D32-D33, D42-D43
    Thyroid: C73, D09.3, D34-D35, D44.0
    Other Endocrine including Thymus: C37, C74-C75, C79.7, D09.3, D15.0, D35, D38.4, D44.1-D44.9
    Hodgkin - Nodal to NHL - Extranodal: B20-B24, C77, C81-C96, D36, D47
    Myeloma: C90
    Acute Lymphocytic Leukemia to Aleukemic, subleukemic and NOS: C81-C96, D46-D47
    Mesothelioma: C34, C38-C39, C45
    Kaposi Sarcoma: B20-B24, C46
  9:
    Any: "199"
    Any with 8720-8799: 172, 216, 232
    Lip to Other Oral Cavity and Pharynx:
      042-044, 140-149, 160.2-160.9, 170.0, 171.0, 171.9, 173.0, 173.3-173.4, 173.9, 195.0, 210, 215-216, 230.0, 232.0,
      232.3-232.4, 235
    Esophagus: 150-151, 159, 211.0, 230.1, 235.2-235.5, 530-537, 556-562, 578
    Stomach: 150-151, 159, 211.1, 230.2, 235.2-235.5, 530-537, 556-562, 578
    Small Intestine: 152-155, 159, 197.4, 211.2, 230.7, 235.2-235.5, 530-537, 556-562, 578
    Cecum to Rectum: 152-155, 159, 197.5, 211, 230.3-230.4, 235.2-235.5, 530-543, 556-562, 567-569, 578
    Anus, Anal Canal and Anorectum:
      042.2, 152-155, 159, 173.5, 197.5, 211, 216.5, 230.5, 232.5, 235.2-235.5, 238.2, 530-537, 556-562, 569, 578
    Liver to Intrahepatic Bile Duct: 155, 159, 197.7, 211.5, 230.8, 235.2-235.5, 530-537, 556-562, 570-573, 578
    Gallbladder to Other Biliary: 156, 159, 211.5, 211.9, 230.8, 235.2-235.5, 530-537, 556-562, 574-576, 578
    Pancreas: 157, 159, 211.6-211.7, 230.9, 235.2-235.5, 530-537, 556-562, 577-578
    Retroperitoneum to Peritoneum, Omentum and Mesentery:
      158-159, 197.6, 211.8-211.9, 230.9, 235.2-235.5, 530-537, 556-562, 578
    Other Digestive Organs: 159, 197.8, 211.9, 230, 235.2-235.5, 530-537, 556-562, 578
    Nose, Nasal Cavity and Middle Ear: 160, 162, 165, 173.2, 212.0, 216.2, 231.8, 232.2, 235.6-235.9, 238.1
    Larynx: 161-162, 165, 212.1, 231.0, 235.6-235.9
    Lung and Bronchus: 161-162, 165, 197.0, 212.2-212.9, 231.2, 235.6-235.9
    Pleura: 162.0, 163.9, 164-165, 197.2, 212.9, 231.8, 235.6-235.9
    Trachea, Mediastinum and Other Respiratory Organs: 161-170, 197.0-197.3, 212.2, 212.9, 231.1, 235.6-235.9, 239.1
    Bones and Joints: 170, 198.5, 213, 238.0
    Soft Tissue including Heart: 164.1, 171, 192.2, 192.8-192.9, 212.6-215.9, 238.8
    Melanoma of the Skin: 172-173, 198.2, 216, 232
    Other Non-Epithelial Skin: 172-173, 176, 198.2, 216, 232, 238.4
    Breast: 173.5, 174, 216.5, 217, 233.0, 238.2-238.3, 611
    Cervix Uteri: 042-044, 179-180, 182-184, 218-219, 233.1, 236.0-236.3, 614-621
    Corpus Uteri to Uterus, NOS: 179-180, 182-184, 218-219, 233.2-233.3, 236.0-236.3, 614-621
    Ovary: 179-180, 182-184, 198.6, 220, 233.3, 236.0-236.3, 614-621
    Vagina: 179-180, 182-184, 221, 233.3, 236.3, 614-621
    Vulva: 179-180, 182-184, 221, 233.1, 236.3, 614-621
    Other Female Genital Organs: 179-184, 218-219, 221, 233.3, 236.0-236.3, 614-621
    Prostate: 185-187, 222.2, 233.4, 236.4-236.6, 600-608
    Testis: 185-187, 222.0, 233.6, 236.4-236.6, 600-608
    Penis: 185-187, 222.1, 233.5, 236.4-236.6, 600-608
    Other Male Genital Organs: 185-187, 222.3-222.9, 233.6, 236.4-236.6, 600-608
    Urinary Bladder: 188-189, 198.1, 223.3, 233.7, 236.7, 584-586, 593, 599
    Kidney and Renal Pelvis: 188-189, 198.1, 223-224, 233.9, 236.7, 236.9, 584-586, 593, 599
    Ureter: 188-189, 223.2, 233.9, 236.9, 584-586
    Other Urinary Organs: 188-189, 198.1, 223.8-223.9, 233.9, 236.4-236.9, 584-586
    Eye and Orbit: 190, 216.1, 224, 232.1, 234.0, 238.1, 238.8
    Brain to Cranial Nerves Other Nervous System: 191, 192.0-192.2, 192.8-192.9, 198.3-198.4, 225, 237.0, 237.4
    Thyroid: 193, 226-227, 234.8, 237.4
    Other Endocrine including Thymus: 164.0, 194, 198.7, 212.6, 227, 234.8, 235.8, 237.0-237.4, 238.1
    Hodgkin - Nodal to NHL - Extranodal: 042-044, 196, 200-208, 229, 238.5, 238.7
    Myeloma: "203"
    Acute Lymphocytic Leukemia to Aleukemic, subleukemic and NOS: 200, 202-204, 237, 238.7
    Mesothelioma: 162-165
    Kaposi Sarcoma: 042-044, 176
    Miscellaneous: 140-198, 200-208, 238.4-238.5, 238.7, 273.1, 284
  8:
    Any: "199"
    Any with 8720-8799: 172, 216.9, 232.2
    Lip to Other Oral Cavity and Pharynx:
      140-149, 160.2-160.9, 170.0, 171.0, 171.9, 173.0, 173.3-173.4, 173.9, 195.9, 210, 215, 216.9, 230.3, 230.5, 230.7,
      230.9, 231.0-231.1, 231.3, 231.5, 232.2, 239.0
    Esophagus:
      150-151, 153.6, 159, 211.0, 230.0, 230.3, 230.5, 230.7, 230.9, 239.0, 444.2, 530-537, 560-562, 563.1, 569.9,
      784.5, 785.7, 990.9
    Stomach:
      150-151, 153.6, 159, 211.1, 230.1, 230.3, 230.5, 230.7, 230.9, 239.0, 444.2, 530-537, 560-562, 563.1, 569.9,
      784.5, 785.7, 990.9
    Small Intestine:
      152-155, 159, 197.4, 197.8, 211.2, 230.2-230.3, 230.5, 230.7, 230.9, 444.2, 530-537, 560-562, 563.1, 569.9, 784.5,
      785.7, 990.9
    Cecum to Rectum:
      152-155, 159, 197.5, 197.8, 211, 230.3-230.5, 230.7, 230.9, 444.2, 530-543, 560-562, 563.1, 567.9, 568-569, 784.5,
      785.7, 990.9
    Anus, Anal Canal and Anorectum:
      152-155, 159, 173.6, 197.5, 211, 216.9, 230.3-230.5, 230.7, 230.9, 232.2, 444.2, 530-537, 560-562, 563.1, 569,
      784.5, 785.7, 990.9
    Liver to Intrahepatic Bile Duct:
      153.6, 155, 159, 197.7-197.8, 211.5, 230.3, 230.5, 230.7, 230.9, 444.2, 530-537, 560-562, 563.1, 569.9, 570-573,
      784.5, 785.7, 990.9
    Gallbladder to Other Biliary:
      153.6, 156, 159, 211.5, 211.9, 230.3, 230.5, 230.7, 230.9, 444.2, 530-537, 560-562, 563.1, 569.9, 574-576, 784.5,
      785.7, 990.9, 998.9
    Pancreas:
      153.6, 157, 159, 211.6, 230.3, 230.5, 230.7, 230.9, 444.2, 530-537, 560-562, 563.1, 569.9, 577, 784.5, 785.7,
      990.9
    Retroperitoneum to Peritoneum, Omentum and Mesentery:
      153.6, 158-159, 197.6, 211.7, 211.9, 230.3, 230.5, 230.7, 230.9, 444.2, 530-537, 560-562, 563.1, 569.9, 784.5,
      785.7, 990.9
    Other Digestive Organs:
      153.6, 159, 197.9, 211.9, 230, 239.0, 444.2, 530-537, 560-562, 563.1, 569.9, 784.5, 785.7, 990.9
    Nose, Nasal Cavity and Middle Ear:
      160, 162.0-162.1, 163.9, 173.2, 212.0, 216.9, 231.0-231.1, 231.3, 231.5, 232.0-232.1
    Larynx: 161-162, 163.9, 212.1, 231.0-231.1, 231.3, 231.5
    Lung and Bronchus: 161-162, 163.9, 197.0, 212.2-212.5, 212.9, 215, 226.1, 231.0-231.1, 231.3, 231.5
    Pleura: 162.0, 163.0-163.1, 163.9, 171.1, 194.2, 197.2, 212.9, 231.0-231.1, 231.3, 231.5
    Trachea, Mediastinum and Other Respiratory Organs:
      161-163, 170, 171.1, 194.2, 197.0-197.3, 212.2, 212.9, 230.9, 231.0-231.1, 231.3, 231.5, 239.1
    Bones and Joints: 170, 198.5, 213.9, 232.0
    Soft Tissue including Heart: 171, 192.2, 192.9, 212.9, 213.9, 214-215, 226.1, 239.9
    Melanoma of the Skin: 172-173, 198.2, 216.9, 232.2
    Other Non-Epithelial Skin: 172-173, 198.2, 208, 216.9, 232.2, 757.2
    Breast: 173.6, 174, 216.9, 217, 232.2, 233, 610-611, 786.7
    Cervix Uteri:
      180, 182-184, 218-219, 220.1, 221.2, 234.0, 234.9, 235, 236.9, 596.0, 607.7, 612-614, 615.0, 615.2-615.9,
      616.0-616.1, 616.9, 620, 622, 623.0, 623.3-623.9, 624-625, 626.6, 629.9
    Corpus Uteri to Uterus, NOS:
      180, 182-184, 218-219, 220.1, 221.2, 234.9, 235, 236.9, 596.0, 607.7, 612-614, 615.0, 615.2-615.9, 616.0-616.1,
      616.9, 620, 622, 623.0, 623.3-623.9, 624-625, 626.6, 629.9
    Ovary:
      180, 182-184, 198.9, 219, 220.1, 220.9, 221.2, 234.9, 235, 236.9, 596.0, 607.7, 612-614, 615.0, 615.2-615.9,
      616.0-616.1, 616.9, 620, 622, 623.0, 623.3-623.9, 624-625, 626.6, 629.9
    Vagina:
      180, 182-184, 219, 220.1, 221, 236.9, 596.0, 607.7, 612-614, 615.0, 615.2-615.9, 616.0-616.1, 616.9, 620, 622,
      623.0, 623.3-623.9, 624-625, 626.6, 629.9
    Vulva:
      180, 182-184, 219, 220.1, 221, 234, 236.9, 596.0, 607.7, 612-614, 615.0, 615.2-615.9, 616.0-616.1, 616.9, 620,
      622, 623.0, 623.3-623.9, 624-625, 626.6, 629.9
    Other Female Genital Organs:
      180, 182-184, 218-219, 220.1, 221, 234.9, 235, 236.9, 596.0, 607.7, 612-614, 615.0, 615.2-615.9, 616.0-616.1,
      616.9, 620, 622, 623.0, 623.3-623.9, 624-625, 626.6, 629.9
    Prostate: 185-187, 237.0, 237.2, 600-607, 786.6
    Testis: 185-187, 222.0, 237.0, 237.2, 600-607, 786.6
    Penis: 185-187, 222.1, 237.0-237.2, 600-607, 786.6
    Other Male Genital Organs: 185-187, 216.9, 222.8-222.9, 237.0, 237.2, 600-607, 786.6
    Urinary Bladder: 188-189, 198.1, 223.3, 237.6, 444.3, 580, 582, 593.1-593.5, 599
    Kidney and Renal Pelvis: 188-189, 198.1, 223-224, 237.3, 237.6, 237.9, 444.3, 580, 582, 593.1-593.5, 599
    Ureter: 188-189, 223.2, 237.3, 237.9, 580, 582, 593.1-593.2
    Other Urinary Organs: 188-189, 223.8-223.9, 237.0, 237.2, 237.9, 580, 582, 593.1-593.2, 600
    Eye and Orbit: 190, 216.9, 224, 232.1-232.2, 238.0, 239.9
    Brain to Cranial Nerves Other Nervous System: 191, 192.0-192.2, 192.9, 198.3-198.4, 225, 226.2, 239.1
    Thyroid: 193, 226.0, 226.2-226.9, 239.1, 239.9, 241.9
    Other Endocrine including Thymus: 194, 198.9, 226, 231.5, 232.1, 239.1, 239.9
    Hodgkin - Nodal to NHL - Extranodal: 196, 200-209, 227.2, 228, 279, 695.9, 757.2
    Myeloma: 203, 207.9, 279
    Acute Lymphocytic Leukemia to Aleukemic, subleukemic and NOS:
      200, 202-204, 206.9, 207.9, 209, 226.2, 238.1, 238.9, 239.1, 279, 695.9, 743.4, 757.2
    Mesothelioma: 162-163, 171.1, 194.2
    Kaposi Sarcoma: "757.2"
    Miscellaneous: 140-198, 200-209, 275.9, 284, 757.2

# Childhood cancers, for `icd_o3: iccc3`: the International Classification of Childhood Cancer, third edition
# (Steliarova-Foucher and others, 2005), in IARC's update of 2017, with the morphologies that SEER added for ICD-O-3.2.
# The groups are its 47 subgroups and retinoblastoma, and the totals its main groups. Its extended form is left out.
#
# Tumours must be malignant, except within the skull and spine. Age is not looked at: select the children yourself.
# The first group that fits is taken; docs/study-rules.md explains the rules.
source: the International Classification of Childhood Cancer, third edition, as updated by IARC in 2017
behaviour: /3

terms:
  benign too: /0-1, /3
  marrow: C42, not C42.2
  intracranial: C70-C72, C75.1-3
  bone: C40-C41
  gonads: C56, C62
  ill-defined: C76, C80
  outside bone: C00-C39, C44-C76, C80
  unspecified: 8000-8005
  leukaemia or lymphoma: 9811-9819, 9823, 9827, 9837
  osteosarcoma: 9180-9187, 9191-9195, 9200
  germ cell: 9060-9065, 9070-9072, 9080-9085, 9100-9101
  # The carcinomas that count in every organ with a subgroup of its own, and those that count in all but the skin.
  basic carcinoma: 8010-8041, 8050-8075, 8082, 8140, 8190, 8200, 8211, 8246, 8260, 8263, 8310, 8320, 8323, 8430, 8480,
    8560, 8570-8573
  organ carcinoma: basic carcinoma, 8120-8122, 8141, 8201, 8230-8231, 8244-8245, 8261-8262, 8440, 8481, 8510, 8561-8562
  abdominal carcinoma: organ carcinoma, 8143, 8190-8201, 8210, 8240-8241, 8482-8490, 8504, 8550
  other carcinoma: 8010-8077, 8080-8086, 8098, 8120-8158, 8163, 8190-8265, 8290, 8310, 8314-8315, 8320-8324, 8333, 8360,
    8380-8384, 8401-8402, 8405-8406, 8410, 8430-8442, 8450, 8452-8455, 8460-8461, 8470, 8480-8586, 8589, 8941, 8983,
    9000, 9010-9014, 9016, 9020, 9030, 9111

groups:
  Ia Lymphoid leukaemias: 9820, 9826, 9831-9836, 9940, 9948; leukaemia or lymphoma at marrow, C80; 9591 at marrow
  Ib Acute myeloid leukaemias: 9840, 9861, 9865-9867, 9869-9874, 9877-9879, 9891, 9895-9898, 9910-9912, 9920, 9930-9931
  Ic Chronic myeloproliferative diseases: 9863, 9875-9876, 9950, 9960-9964
  Id Myelodysplastic syndrome and other myeloproliferative diseases: 9945-9946, 9975, 9980, 9982-9987, 9989, 9991-9993
  Ie Unspecified and other specified leukaemias: 9800-9801, 9805-9809, 9860, 9965-9968

  IIa Hodgkin lymphomas: 9650-9655, 9659, 9661-9665, 9667
  IIb Non-Hodgkin lymphomas (except Burkitt lymphoma): leukaemia or lymphoma, 9591, 9597, 9670-9671, 9673, 9675,
    9678-9680, 9684, 9688-9691, 9695, 9698-9702, 9705, 9708-9709, 9712, 9714-9719, 9724-9729, 9731-9735, 9737-9738,
    9760-9762, 9764-9769, 9970-9971
  IIc Burkitt lymphoma: 9687
  IId Miscellaneous lymphoreticular neoplasms: 9740-9742, 9749-9751, 9754-9759
  IIe Unspecified lymphomas: 9590, 9596

  IIIa Ependymomas and choroid plexus tumour: 9383, 9390-9394, 9396, benign too
  IIIb Astrocytomas: 9384, 9400-9411, 9420-9425, 9440-9442, benign too; 9380 at C72.3, benign too
  IIIc Intracranial and intraspinal embryonal tumours: 9470-9478, 9480, 9508, benign too; 9501-9504 at C70-C72, benign too
  IIId Other gliomas: 9381-9382, 9385, 9430-9431, 9444-9445, 9450-9451, 9460, benign too;
    9380 at intracranial, not C75.2, benign too
  IIIe Other specified intracranial and intraspinal neoplasms: 8270-8281, 8300, 9350-9352, 9360-9362, 9395, 9412-9413,
    9432, 9492-9493, 9505-9507, 9509, 9530-9539, 9582, benign too; 8158, 8290 at C75.1, benign too
  IIIf Unspecified intracranial and intraspinal neoplasms: unspecified at intracranial, benign too

  IVa Neuroblastoma and ganglioneuroblastoma: 9490, 9500
  IVb Other peripheral nervous cell tumours: 8680-8683, 8690-8693, 8700, 9520-9523; 9501-9504, not C77

  V Retinoblastoma: 9510-9514

  VIa Nephroblastoma and other non-epithelial renal tumours: 8959-8960, 8964-8967; 8963 at C64
  VIb Renal carcinomas: 8311-8312, 8316-8319, 8361;
    abdominal carcinoma, 8130-8139, 8155, 8221-8229, 8290, 8325, 8401, 9013 at C64
  VIc Unspecified malignant renal tumours: unspecified at C64

  VIIa Hepatoblastoma and mesenchymal tumours of liver: 8970, 8975; 8963, 8991 at C22
  VIIb Hepatic carcinomas: 8160-8162, 8170-8180;
    abdominal carcinoma, 8148, 8155, 8158, 8202, 8264, 8401, 8470, 8503, 9013 at C22
  VIIc Unspecified malignant hepatic tumours: unspecified at C22

  VIIIa Osteosarcomas: osteosarcoma at bone, ill-defined
  VIIIb Chondrosarcomas: 9211-9213, 9221-9222, 9230, 9241-9243; 9210, 9220, 9240 at bone, ill-defined; 9231 at bone
  VIIIc Ewing tumour and related sarcomas of bone: 9260 at bone, ill-defined; 9364-9365 at bone
  VIIId Other specified malignant bone tumours: 8812, 9250, 9261-9262, 9270-9275, 9280-9282, 9290, 9300-9302, 9310-9312,
    9320-9322, 9330, 9340-9342, 9370-9372; 8810-8811, 8818, 8823, 8830 at bone
  VIIIe Unspecified malignant bone tumours: unspecified, 8800-8801, 8803-8805 at bone

  IXa Rhabdomyosarcomas: 8900-8905, 8910, 8912, 8920, 8991
  IXb Fibrosarcomas, peripheral nerve sheath tumours and other fibrous neoplasms: 8820, 8822, 8824-8828, 9150, 9160,
    9491, 9540-9571, 9580; 8810-8811, 8813-8817, 8821, 8823, 8834-8835 at outside bone
  IXc Kaposi sarcoma: 9140
  IXd Other specified soft tissue sarcomas: 8587, 8710-8714, 8806, 8831-8833, 8836, 8840-8842, 8850-8862, 8870,
    8880-8881, 8890-8898, 8921, 8990, 8992, 9040-9045, 9120-9126, 9130-9133, 9135-9138, 9141-9142, 9161, 9170-9175,
    9251-9252, 9366-9368, 9373, 9581;
    8830, 9231, 9260 at outside bone; 9364 at outside bone, not C70-C72; 8963, not C70-C72, not C77;
    9365 at outside bone, not C44, not C64;
    osteosarcoma, 9210, 9220, 9240 at C22.0, C30-C38, C47-C50, C60-C61, C64, C67, C69.6, C70-C72
  IXe Unspecified soft tissue sarcomas: 8800-8805 at outside bone

  Xa Intracranial and intraspinal germ cell tumours: germ cell at intracranial, benign too
  Xb Malignant extracranial and extragonadal germ cell tumours: germ cell, 9086, 9103-9105, not gonads, not intracranial,
    not C77
  Xc Malignant gonadal germ cell tumours: germ cell, 9073, 9090-9091, 9102-9105 at gonads
  Xd Gonadal carcinomas: 8313, 8443-8444, 8451, 8474, 9015; 8158, 8243, 8410, 8452, 8460-8463, 8471-8473, 8576 at C56;
    abdominal carcinoma, 8044, 8123, 8130-8139, 8153, 8213, 8221-8239, 8290, 8380-8384, 8441-8442, 8450, 8470, 9000,
    9014, 9111 at gonads
  Xe Other and unspecified malignant gonadal tumours: 8590-8671; unspecified at gonads

  XIa Adrenocortical carcinomas: 8370-8375; 8158 at C74.0
  XIb Thyroid carcinomas: 8330-8332, 8334-8337, 8340-8350, 8588;
    organ carcinoma, 8130-8139, 8158, 8290, 8324, 8333, 8589, 9111 at C73
  XIc Nasopharyngeal carcinomas: organ carcinoma, 8083, 8130-8139, 8290, 8500-8551, 8574-8576, 9111 at C11
  XId Malignant melanomas: 8720-8780, 8790
  XIe Skin carcinomas: basic carcinoma, 8078, 8081, 8090-8098, 8100-8110, 8143, 8147, 8240, 8247, 8390-8420, 8540, 8542,
    9111 at C44, C51.9, C60.9, C63.2
  XIf Other and unspecified carcinomas: other carcinoma at C00-C10, C12-C21, C23-C39, C48, C50-C55, C57-C61, C63,
    C65-C72, C75-C76, C80, not C51.9, not C60.9, not C63.2, not 8158, not 8290;
    8158, 8290 at C00-C10, C12-C21, C23-C39, C48, C50-C55, C57-C61, C63, C65-C69, C75-C76, C80

  XIIa Other specified malignant tumours: 8930-8936, 8940, 8950-8951, 8971-8974, 8976, 8980-8982, 9050-9055, 9110, 9363
  XIIb Other unspecified malignant tumours: unspecified

totals:                           # "A to B" is those groups and all between them. A first word can stand for a group
  I Leukaemias, myeloproliferative and myelodysplastic diseases: Ia to Ie
  II Lymphomas and reticuloendothelial neoplasms: IIa to IIe
  III CNS and miscellaneous intracranial and intraspinal neoplasms: IIIa to IIIf
  IV Neuroblastoma and other peripheral nervous cell tumours: IVa to IVb
  VI Renal tumours: VIa to VIc
  VII Hepatic tumours: VIIa to VIIc
  VIII Malignant bone tumours: VIIIa to VIIIe
  IX Soft tissue and other extraosseous sarcomas: IXa to IXe
  X Germ cell tumours, trophoblastic tumours and neoplasms of gonads: Xa to Xe
  XI Other malignant epithelial neoplasms and malignant melanomas: XIa to XIf
  XII Other and unspecified malignant neoplasms: XIIa to XIIb
  All childhood cancers: Ia to XIIb

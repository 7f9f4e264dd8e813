# When two records of one patient are one cancer, for `first_tumour: iarc_2004`: the International Rules for Multiple
# Primary Cancers (ICD-O third edition; IARC, IACR and ENCR, 2004). The blood cancers include the later codes that IMS
# adds in imsweb/algorithms. To change the rules, copy this file and give the copy's path.
#
# Two tumours are one cancer if they have one site and one type. Time and side do not matter.
source: the International Rules for Multiple Primary Cancers (IARC, 2004)

applies_to: /3; C67, /0-2         # any other tumour is left as it is

sites:                            # each other three-character category is a site of its own
  tongue: C01-C02
  lip and mouth: C00, C03-C06
  pharynx: C09-C10, C12-C14
  rectum: C19-C20
  biliary tract: C23-C24
  trachea and lung: C33-C34
  bone: C40-C41
  urinary tract: C65-C68

types:                            # each other morphology is a type of its own
  squamous and transitional cell carcinoma: 8051-8084, 8120-8131
  basal cell carcinoma: 8090-8110
  adenocarcinoma: 8140-8149, 8160-8162, 8190-8221, 8260-8337, 8350-8551, 8570-8576, 8940-8941
  other carcinoma: 8030-8046, 8150-8157, 8170-8180, 8230-8255, 8340-8347, 8560-8562, 8580-8671
  unspecified carcinoma: 8010-8015, 8020-8022, 8050
  sarcoma: 8680-8713, 8800-8921, 8990-8991, 9040-9044, 9120-9125, 9130-9136, 9141-9252, 9370-9373, 9540-9582
  mesothelioma: 9050-9055
  other solid: 8720-8790, 8930-8936, 8950-8983, 9000-9030, 9060-9110, 9260-9365, 9380-9539
  Kaposi sarcoma: 9140
  myeloid: 9840, 9861-9931, 9945-9946, 9950, 9961-9964, 9980-9987, 9991-9992
  B-cell: 9597, 9670-9699, 9712, 9728, 9731-9738, 9761-9767, 9769, 9811-9818, 9823-9826, 9833, 9836, 9940
  T-cell and NK-cell: 9700-9726, 9729, 9768, 9827-9831, 9834, 9837, 9948
  Hodgkin lymphoma: 9650-9667
  mast cell: 9740-9742
  histiocytic: 9750-9759
  unspecified blood: 9590-9591, 9596, 9727, 9760, 9800-9809, 9820, 9832, 9835, 9860, 9960, 9965-9975, 9989
  unspecified: 8000-8005

systemic: Kaposi sarcoma to unspecified blood       # these are one cancer at any sites

unspecified:                      # a type that names no detail, and the types that it may turn out to be
  unspecified carcinoma: squamous and transitional cell carcinoma to other carcinoma
  unspecified blood: myeloid to histiocytic
  unspecified: squamous and transitional cell carcinoma to Kaposi sarcoma

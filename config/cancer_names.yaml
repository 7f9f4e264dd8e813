# What registries call the cancers that a protocol gives a standard of their own. Each key is a group of
# site_groups/standard.yaml, whose ICD-10 codes name it too. Letter case, punctuation and the `fillers` are ignored.
fillers: [cancer, cancers, carcinoma, tumour, tumours, tumor, tumors, neoplasm, neoplasms, malignant, gland, of, the, and]
names:
  Nasopharynx: [nasopharyngeal, Nasenrachen, Nasenrachenraum, nasofaringe]
  Bone: [bones, bones and joints, bone and cartilage, bone sarcoma, Knochen, os, hueso, huesos]
  Melanoma of skin: [melanoma, skin melanoma, cutaneous melanoma, Melanom, malignes Melanom, Melanom der Haut, mélanome,
    mélanome de la peau, mélanome cutané, melanoma de piel, melanoma cutáneo]
  Soft tissue: [soft tissues, soft tissue sarcoma, soft tissue including heart, connective and soft tissue, Weichteile,
    Weichteilgewebe, tissus mous, tejidos blandos]
  Cervix: [cervix uteri, cervical, uterine cervix, Zervix, Gebärmutterhals, col de l'utérus, cuello uterino, cérvix]
  Brain and central nervous system: [brain, CNS, brain and CNS, central nervous system, brain and nervous system,
    brain and other nervous system, Gehirn, ZNS, cerveau, système nerveux central, encéfalo, cerebro]
  Thyroid: [Schilddrüse, thyroïde, tiroides]
  Testis: [testes, testicular, testicle, Hoden, testicule, testículo]
  Hodgkin lymphoma: [Hodgkin, Hodgkin's lymphoma, Hodgkin disease, Hodgkin's disease, Hodgkin lymphomas, Hodgkin-Lymphom,
    Morbus Hodgkin, lymphome de Hodgkin, linfoma de Hodgkin]
  Acute lymphatic leukaemia: [acute lymphoblastic leukaemia, acute lymphoblastic leukemia, acute lymphocytic leukaemia,
    acute lymphocytic leukemia, acute lymphatic leukemia, akute lymphatische Leukämie, leucémie aiguë lymphoblastique,
    leucemia linfoblástica aguda]
  Prostate: [Prostata, próstata]

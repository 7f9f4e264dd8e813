# From ICD-O-3 to ICD-10, for `icd_o3: standard`. The groups are then those of ../standard.yaml, or of the group's own
# `icd10`. To change a rule, copy this file and give the copy's path. docs/study-rules.md explains how rules are written.
#
# The rules state IARC's conversion (Ferlay and others, IARC Technical Report 42, 2005) as CanReg5 applies it, with its
# updates for ICD-10 of 2010 and for ICD-O-3.2. They depart from it in three ways. Many tumours that are not malignant,
# and sarcomas of the skin and of ill-defined sites, get only three characters. A gonadal tumour of unknown site stays
# C80, where IARC goes by sex. A solid tumour whose type does not occur with its behaviour goes by its topography.
#
# The first code that fits is taken. `same` is the topography itself, and * is its last digit.
source: IARC's conversion
behaviour: /3

terms:
  solid: 8000-9589
  melanoma: 8720-8790
  mesothelioma: 9050-9055
  meningioma: 9530-9539
  sarcoma: 8710-8714, 8800-8831, 8834-8862, 8880-8921, 8963, 8990-8991, 9040-9044, 9120-9132, 9137, 9142-9150,
    9161-9175, 9240, 9251-9252, 9490-9493, 9540-9581, not 8812
  bone type: 8812, 9180-9231, 9241-9250, 9260-9262
  sweat gland type: 8401-8403, 8407-8409
  skin type: 8081, 8090-8097, 8100-8110, 8247, 8390-8413, 8542, 8832-8833, 9141
  genital skin: C51, C60, C63.2, C63.9
  marrow or nodes: C42.0-1, C42.4, C77

to_icd10:
  # Lymphomas and leukaemias go by their type, wherever they arise.
  C81.0: 9659
  C81.1: 9663-9667
  C81.2: 9652
  C81.3: 9653-9655, 9662
  C81.4: 9651
  C81.9: 9650, 9661
  C82.0: 9695
  C82.1: 9691
  C82.2: 9698
  C82.6: 9597
  C82.9: 9690
  C83.0: 9670-9671, 9689; 9699 at marrow or nodes
  C83.1: 9673
  C83.3: 9680, 9684, 9688, 9735, 9737-9738
  C83.5: 9727-9729
  C83.7: 9687
  C83.8: 9678, 9712; 9766, /1, /3
  C84.0: 9700
  C84.1: 9701
  C84.4: 9702
  C84.5: 9724-9726
  C84.6: 9714
  C84.7: 9715
  C84.8: 9709
  C85.2: 9679
  C85.7: 9596
  C85.9: 9590-9591, 9675
  C86.0: 9719
  C86.1: 9716
  C86.2: 9717
  C86.3: 9708
  C86.5: 9705; 9767, /1, /3
  C86.6: 9718
  C88.0: 9761
  C88.2: 9762
  C88.3: 9764
  C88.4: 9699                     # MALT lymphoma, which NORDCAN's range for non-Hodgkin lymphoma leaves out
  C88.9: 9760
  C90.0: 9732
  C90.1: 9733
  C90.2: 9734
  C90.3: 9731
  C91.0: 9811-9819, 9835-9837
  C91.1: 9823
  C91.3: 9832-9833
  C91.4: 9940
  C91.5: 9827
  C91.6: 9834
  C91.7: 9831
  C91.8: 9826
  C91.9: 9820
  C92.0: 9861, 9865, 9869, 9872-9874, 9877-9879, 9896, 9912, 9984
  C92.1: 9863, 9875
  C92.2: 9876
  C92.3: 9930
  C92.4: 9866
  C92.5: 9867, 9871
  C92.6: 9897
  C92.7: 9898, 9966
  C92.8: 9895
  C92.9: 9860
  C93.0: 9891
  C93.1: 9945
  C93.3: 9946
  C94.0: 9840
  C94.2: 9910-9911
  C94.3: 9742
  C94.4: 9931
  C94.6: 9920
  C94.7: 9870, 9948
  C95.0: 9801, 9805-9809
  C95.9: 9800
  C96.2: 9740-9741
  C96.4: 9756-9759
  C96.6: 9751-9754, /1, /3
  C96.7: 9967-9968
  C96.8: 9750, 9755

  # These are malignant in ICD-O-3, and of uncertain behaviour in ICD-10.
  D45: 9950, /1, /3
  D46.1: 9982, /1, /3
  D46.2: 9983, /1, /3
  D46.4: 9980, /1, /3
  D46.5: 9985
  D46.6: 9986
  D46.7: 9987, 9991-9993
  D46.9: 9989, /1, /3
  D47.0: 9740-9741, /1
  D47.1: 9960, 9963, 9975, /1, /3; 9898, /1
  D47.2: 9765, /1, /3
  D47.3: 9962, /1, /3
  D47.4: 9961, /1, /3
  D47.5: 9964-9965
  D47.7: 9769, 9971, /1, /3
  D47.9: 9768, 9970, /1, /3; solid at C77, /1

  # Types with a category of their own.
  C43.*: melanoma at C44, not 8726, not 8728, not 8773-8774
  C69.4: 8726, 8773-8774
  C70.9: 8728
  C43.0: melanoma at C00
  C43.5: melanoma at C50, C76.2
  C43.6: melanoma at C76.4
  C43.7: melanoma at C76.5
  C43.9: melanoma at C76, C80
  C45.0: mesothelioma at C38.4
  C45.1: mesothelioma at C48
  C45.2: mesothelioma at C38.0
  C45.9: mesothelioma at C80
  C45.7: mesothelioma
  C46.0: 9140 at C44, C51, C60.9, C63.2
  C46.1: 9140 at C47, C49
  C46.2: 9140 at C05
  C46.3: 9140 at C77
  C46.9: 9140 at C80
  C46.7: 9140

  # The liver is divided by type.
  C22.0: 8170-8180
  C22.1: 8161-8162, not C24.0; 8160 at C22, C80; 8140-8141, 8260, 8440, 8480-8481, 8490, 8500, 8550, 8560 at C22
  C22.2: 8970
  C22.3: 9124; 9120-9133, 9161 at C22
  C22.9: 8000 at C22
  C22.7: 8001-8799 at C22; 8975
  C22.4: solid at C22

  # Types that belong to one tissue or organ. Some settle only an unknown site, C80.
  C49: sarcoma at C44, C76, C80
  C44.0: skin type at C00
  C44.2: 8420
  C44.5: skin type at C21.0, C50, C76.2, not sweat gland type, not 8542; sweat gland type at C21.0, C76.2; 8542 at C50
  C44.6: skin type at C76.4
  C44.7: skin type at C76.5
  C44.9: skin type, not C21.0, not C44, not C50, not genital skin
  C40.0: bone type at C76.4
  C40.2: bone type at C76.5
  C41.0: bone type at C76.0; 9270-9342 at C41.0
  C41.1: 9270-9342
  C41.4: bone type at C76.3
  C41.9: bone type, not C40-C41
  C16.9: 8142, not C16; 8144-8145, 8214 at C80
  C18.9: 8213, 8220, not C18
  C21.1: 8215
  C21.2: 8124 at C80
  C24.1: 8163
  C25.4: 8150-8153 at C25, C80
  C25.9: 8971; 8154, 8452-8453 at C80
  C30.0: 9520-9523; 8121, 9045 at C80
  C34.9: 8250, 8252-8254, 8256-8257, 8972, not C34; 8042, 8046 at C80
  C37: 8580-8586
  C50.0: 8540
  C50.9: 8314, 8501-8502, 8508-8509, 8522, 8541, 8543, 9020, not C50; 8500, 8503, 8513, 8520, 8523-8524, 8530 at C80
  C53.9: 8098 at C80
  C54.1: 8930-8931, not C54.0
  C56: 8600, 8620-8621, 9000, 9090-9091; 8313, 8441-8451, 8460-8474, 9013-9015 at C80
  C58: 9104
  C62.9: 8640, 9061-9063, 9065 at C80
  C64: 8312, 8316-8319, 8959-8960, 8964
  C67.9: 8130-8131 at C80
  C69.2: 9510-9513
  C70.1: meningioma at C70.1, C72.0
  C70.0: meningioma
  C71.0: 9381
  C71.5: 9390
  C71.6: 9471, 9480; 9470, 9472, 9474-9477 at C80
  C71.9: 9383; 9380, 9382, 9385, 9391-9394, 9396-9460, 9478, 9508 at C80
  C73: 8331-8332, 8335, 8337-8347, 8350; 8330, 8333 at C80
  C74.0: 8370
  C74.9: 8700, 9500 at C80
  C75.0: 8322
  C75.1: 8270-8281, 8300 at C80
  C75.3: 9360-9362
  C75.4: 8692
  C75.5: 8691; 8680, 8693 at C80

  # Every other malignant tumour. ICD-10 has no C42.
  C26.1: solid at C42.2
  C80: solid at C42, C80; solid at C80, /6
  same: solid

  # Metastases
  C77.*: solid at C77, /6
  C78: solid at C15-C34, C38-C39, C42.2, C48, not C38.0, /6
  C79: solid, /6

  # In situ
  D03: melanoma at C00, C44, C50, C76, C80, /2
  D00: solid at C00-C16, /2
  D01: solid at C17-C26, /2
  D02: solid at C30-C34, C39, /2
  D04: solid at C44, /2
  D05: solid at C50, /2
  D06: solid at C53, /2
  D07: solid at C51-C63, /2
  D09.0: solid at C67, /2; 8130-8131 at C80, /2
  D09.1: solid at C64-C68, /2
  D09: solid at C69, C73-C76, C80, /2

  # Benign: first by type, then by site
  D17: 8850-8858, 8861-8862, 8880-8881, /0
  D18: 8711-8714, 9120-9132, 9137, 9142, 9170-9175, /0
  D19: mesothelioma, /0
  D21: sarcoma at C44, C47, C76, C80, /0; solid at C49, /0;
    9560 at C72.4, /0             # IARC puts acoustic neuroma here. Without this line it is D33, a tumour of the brain
  D22: melanoma at C00, C44, C50, C76, C80, /0
  D25: 8890-8898 at C53-C55, /0
  D32: meningioma, 8728, /0; solid at C70, /0
  D33: 9390, /0; solid at C71-C72, /0
  D35.2: 9582, /0; solid at C75.1, /0; 8270-8281, 8300 at C80, /0
  D35.3: solid at C75.2, /0
  D35.4: solid at C75.3, /0
  D11: solid at C07-C08, /0
  D10: solid at C00-C14, /0
  D12: solid at C18-C21, /0
  D13: solid at C15-C26, C42.2, /0
  D15: solid at C37-C38, /0
  D14: solid at C30-C39, /0
  D16: solid at C40-C41, /0
  D20: solid at C48, /0
  D23: solid at C44, /0
  D24: solid at C50, /0
  D26: solid at C53-C55, C58, /0
  D27: solid at C56, /0
  D28: solid at C51-C57, /0
  D29: solid at C60-C63, /0
  D30.0: solid at C64, /0
  D30.1: solid at C65, /0
  D30.2: solid at C66, /0
  D30.3: solid at C67, /0
  D30.4: solid at C68.0, /0
  D30.7: solid at C68.1, /0
  D30.9: solid at C68, /0
  D31: solid at C69, /0
  D34: solid at C73, /0
  D35.0: solid at C74, /0
  D35.1: solid at C75.0, /0
  D35: solid at C75, /0
  D36: solid, not C42, /0

  # Uncertain whether benign or malignant
  D44.4: 9351-9352, /1; 9350, not C75.1, /1; solid at C75.2, /1
  D44.5: 9360-9361, 9395, /1; solid at C75.3, /1
  D42: meningioma, 8728, /1; solid at C70, /1
  D43: 9381-9384, 9390, 9393-9394, /1; solid at C71-C72, /1
  D44.3: solid at C75.1, /1
  D44.0: solid at C73, /1
  D44.1: solid at C74, /1
  D44: solid at C75, /1
  D37: solid at C00-C26, C42.2, /1
  D38: solid at C30-C39, not C38.0, /1
  D39.1: solid at C56, /1
  D39: solid at C51-C58, /1
  D40: solid at C60-C63, /1
  D41.0: solid at C64, /1
  D41.1: solid at C65, /1
  D41.2: solid at C66, /1
  D41.3: solid at C68.0, /1
  D41.4: solid at C67, /1; 8130 at C80, /1
  D41.7: solid at C68.1, C68.8, /1
  D41.9: solid at C68, /1
  D48: solid, not C42, /1

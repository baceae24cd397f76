# TR41: 878 documents × 7,454 words, in 10 topics.
name: tr41
plugin: converted
title: tr41
kind: text
converter: cluto_counts
url: https://raw.githubusercontent.com/ntyaan/some-datasets/ac28270cc96f5de53d67f22ae9547ff1a9e7c933
sources:
  - datasets_cluto_20171213/CLUTO/tr41/sparse_tr41.txt
  - datasets_cluto_20171213/CLUTO/tr41/tr41_correct.txt
checksums:
  - sha256:a0ce1d6dec7cbb083fbcba81a9abd9c5704cb0068228c7b916ac2f31cf8c352f
  - sha256:5d05ca7d7a828b06164e933a9576fa30dd871adbb5b87ddbbdc42efb2877463c
credit: "Data and labels: TREC; prepared by Zhao and Karypis for CLUTO."
licence: "No licence is stated with this copy; use it for research and cite its authors."

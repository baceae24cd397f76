# Stack Overflow: 19,981 question titles × 5,236 words, in 20 tags.
name: stackoverflow
plugin: converted
title: stackoverflow
kind: text
converter: labelled_titles
url: https://raw.githubusercontent.com/rashadulrakib/short-text-clustering-enhancement/f363b66e6fd51f9dd1db679d2a9ce55538ab9868
sources:
  - data/stackoverflow/stackoverflow_true_text
checksums:
  - sha256:e683a764d1c05828ee13828695fb273c3d61991b853af716da383061356e9ff5
credit: "Data and labels: Stack Overflow, through Kaggle; prepared by Xu et al. (2015); copied from Rakib's repository."
licence: "No licence is stated with this copy; use it for research and cite its authors."

# RNA mixtures: 340 wells × 14,804 genes, in 7 designed mixtures.
name: rna_mix
plugin: converted
title: rna_mix
kind: cells
converter: rna_mixtures
url: https://raw.githubusercontent.com/LuyiTian/sc_mixology/7d00ffb0bd043467f365a9358d7312f294f13c9f
sources:
  - data/csv/RNAmix_celseq2.count.csv.gz
  - data/csv/RNAmix_celseq2.metadata.csv.gz
checksums:
  - sha256:3bc1323f10f74779e69f068cbfd052633049745f69107bba4133368a01ec24b9
  - sha256:b4dfd97335bb24691d22b16748410d42ea08c7dee634d2d9d2584ef2d9e60956
credit: "Data and labels: Tian et al. (2019)."
licence: "The repository of this copy has the MIT licence; no licence is stated for the data itself. Cite its authors."

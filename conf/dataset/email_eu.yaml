# E-mail in a research institution: 986 people × 986 contacts, in 42 departments.
name: email_eu
plugin: converted
title: email_eu
kind: networks
converter: matlab_adjacency
url: https://raw.githubusercontent.com/nveldt/CategoricalEdgeClustering/e7363d884070ffedf540ebaa4077843b25929a93
sources:
  - data/Email-eu-core/Email_Graph.mat
checksums:
  - sha256:99f0e5d1a808d9455a7ee9ae46b223188c162c79a93a746ba128257e925b4886
credit: "Data and labels: SNAP's email-Eu-core; Leskovec et al. (2007) and Yin et al. (2017); copied from Veldt's repository."
licence: "No licence is stated with this copy; use it for research and cite its authors."

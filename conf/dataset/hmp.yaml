# Human Microbiome Project: 812 samples × 4,458 taxa, in 4 body sites.
name: hmp
plugin: converted
title: hmp
kind: ecology
converter: body_sites
url: https://raw.githubusercontent.com/knights-lab/MLRepo/4bbfee98c911d861c40664e93fa1dee28bb415da
sources:
  - datasets/hmp/gg/otutable.txt.zip
  - datasets/hmp/task-stool-tongue-paired.txt
  - datasets/hmp/task-sub-supragingivalplaque-paired.txt
checksums:
  - sha256:aa74d2b6d75f5546e987d43ad55680ffd16422d627ff81c75e195eef24435f64
  - sha256:b57300cf329269ecdb85ae02dd4633faa14ab1e682b5b3cb667cbfa5c08a176f
  - sha256:6ad203e33a666ebe87f2d921f0ac2ad1bc79cfb95b2a08d2ec5cbed13d3cfe8a
credit: "Data and labels: the Human Microbiome Project (2012); prepared by Vangay et al. (2019)."
licence: "The repository of this copy has the MIT licence; no licence is stated for the data itself. Cite its authors."

# CSTR: 475 technical reports × 1,000 words, in 4 areas.
name: cstr
plugin: public
title: cstr
kind: text
url: https://raw.githubusercontent.com/franrole/cclust_package/d301cf8d4073af5e972edd1a05320e2343ab8895/datasets/cstr.mat
checksum: sha256:8e0876ddef4cb6358f8b87e81888864668c0fed88226965cc0343244c2cf9c87
credit: "Data and labels as shipped with the coclust package."
licence: "The repository of this copy has the BSD 3-Clause licence; no licence is stated for the data itself. Cite its authors."

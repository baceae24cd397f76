# CSTR: 475 technical reports × 1,000 words, in 4 areas.
name: cstr
plugin: public
title: cstr
kind: text
url: https://raw.githubusercontent.com/franrole/cclust_package/d301cf8d4073af5e972edd1a05320e2343ab8895/datasets/cstr.mat
checksum: sha256:8e0876ddef4cb6358f8b87e81888864668c0fed88226965cc0343244c2cf9c87
credit: "Data and labels as shipped with the coclust package."
licence: "No licence is stated with this copy; use it for research and cite its authors."

# Classic3: 3,891 abstracts × 4,303 words, from 3 collections.
name: classic3
plugin: public
title: classic3
kind: text
url: https://raw.githubusercontent.com/franrole/cclust_package/d301cf8d4073af5e972edd1a05320e2343ab8895/datasets/classic3.mat
checksum: sha256:94989d2c1c884945ae960f173eb2ed1cc078c5eded6786f24d2d717274d767d4
credit: "Data and labels as shipped with the coclust package."
licence: "The repository of this copy has the BSD 3-Clause licence; no licence is stated for the data itself. Cite its authors."

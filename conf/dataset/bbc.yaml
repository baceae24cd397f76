# BBC News: 2,225 articles × 2,949 words, in 5 sections.
name: bbc
plugin: converted
title: bbc
kind: text
converter: octis_corpus
url: https://raw.githubusercontent.com/MIND-Lab/OCTIS/8f9a0ac5a12e3b72ecd77dcba4f181c77e4595f1
sources:
  - preprocessed_datasets/BBC_News/corpus.tsv
checksums:
  - sha256:f76c715babb4b1decbe0d929454d1f2fd902c67d118cecaf7fbf39f1b376c624
credit: "Data and labels: the BBC; collected by Greene and Cunningham (2006); preprocessed for OCTIS."
licence: "The repository of this copy has the MIT licence; no licence is stated for the data itself. Cite its authors."

# A signed graph: votes among 7,115 Wikipedia editors.
name: wikielections
plugin: signed
url: https://raw.githubusercontent.com/egalimberti/polarized_communities/eacfc6e9286a949420e11aa0d131ecb5f4d009d0/datasets/wikielections.txt
checksum: sha256:e49b36c8e1879cf7822838cbcb82c33242ac855e797c2fdc587edc405f6ebc1b
credit: "The copy of Bonchi et al."
licence: "No licence is stated with this copy; use it for research and cite its authors."

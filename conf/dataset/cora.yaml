# Cora: 2,708 papers × 1,432 words, in 7 topics.
name: cora
plugin: public
title: cora
kind: text
url: https://raw.githubusercontent.com/HKBU-LAGAS/HOPE/4d02ce031bed8443b5f977d52e173242abf4efec/datasets/cora/graph.txt
checksum: sha256:8c8588660d01cffec41b089f6972b30480c62493e6f56e2d38f90539ec7f330e
labels_url: https://raw.githubusercontent.com/HKBU-LAGAS/HOPE/4d02ce031bed8443b5f977d52e173242abf4efec/datasets/cora/labels.txt
labels_checksum: sha256:7d86a88bf520db26f5b0a5dd0f97eeedd7b8416416fdfcce495cc38bc95fc74f
credit: "Data and labels: Sen et al.; the copy of Yang and Shi."
licence: "No licence is stated with this copy; use it for research and cite its authors."

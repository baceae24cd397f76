# CiteSeer: 3,312 papers × 3,703 words, in 6 topics.
name: citeseer
plugin: public
title: citeseer
kind: text
url: https://raw.githubusercontent.com/HKBU-LAGAS/HOPE/4d02ce031bed8443b5f977d52e173242abf4efec/datasets/citeseer/graph.txt
checksum: sha256:45de4c132c915da08b165df1be95770ce35516d616a7d24f3d3c34eda64b6291
labels_url: https://raw.githubusercontent.com/HKBU-LAGAS/HOPE/4d02ce031bed8443b5f977d52e173242abf4efec/datasets/citeseer/labels.txt
labels_checksum: sha256:3c4b4ea12cb1d04e6855b364d617775fb1a1a3bb74c9224631b2d6bde8398811
credit: "Data and labels: Sen et al.; the copy of Yang and Shi."
licence: "No licence is stated with this copy; use it for research and cite its authors."

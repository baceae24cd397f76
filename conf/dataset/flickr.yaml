# Flickr: 7,575 users × their tags, in 9 groups.
name: flickr
plugin: public
title: flickr
kind: networks
url: https://raw.githubusercontent.com/HKBU-LAGAS/HOPE/4d02ce031bed8443b5f977d52e173242abf4efec/datasets/flickr/graph.txt
checksum: sha256:5e4ed503372f76f9fafc9556c021e98a60f195fdb2607310bee8ffc8e5b431b2
labels_url: https://raw.githubusercontent.com/HKBU-LAGAS/HOPE/4d02ce031bed8443b5f977d52e173242abf4efec/datasets/flickr/labels.txt
labels_checksum: sha256:264d0a43458933bce89dfd78f28864f97fbfc3fce999c09f16d0548bfd45693f
credit: "Data and labels: Huang, Li and Hu; the copy of Yang and Shi."
licence: "No licence is stated with this copy; use it for research and cite its authors."

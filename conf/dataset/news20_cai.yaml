# 20 Newsgroups as prepared by Cai: 18,846 posts × 26,214 words, in 20 groups.
name: news20_cai
plugin: public
title: news20_cai
kind: text
url: https://raw.githubusercontent.com/Saeidhoseinipour/NMTFcoclust/6c12fd903742acebd43a7b214ec95ff4a0e0e1ef/Datasets/20Newsgroups.mat
checksum: sha256:dc1418f7291a4c09a4ab3b6a7d31c129d6edad7643ac5ec6bdaf67180a000ae8
credit: "Data and labels: Lang; prepared by Cai."
licence: "No licence is stated with this copy; use it for research and cite its authors."

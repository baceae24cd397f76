# Reuters-21578 as prepared by Cai: 8,293 stories × 18,933 words, in 65 topics.
name: reuters21578
plugin: public
title: reuters21578
kind: text
url: https://raw.githubusercontent.com/Saeidhoseinipour/NMTFcoclust/6c12fd903742acebd43a7b214ec95ff4a0e0e1ef/Datasets/Reuters21578.mat
checksum: sha256:2e442026efc64cfbcd3a531b4bc99b21eed6c5463276dbfa69d096f91dd5c245
credit: "Data and labels: Lewis, from Reuters; prepared by Cai."
licence: "Reuters holds the copyright; for research only."

# reuters21578 transposed, as Reuters is in the sofa paper: 18,933 words × 8,293 stories.
name: reuters21578_words
plugin: public
url: https://raw.githubusercontent.com/Saeidhoseinipour/NMTFcoclust/6c12fd903742acebd43a7b214ec95ff4a0e0e1ef/Datasets/Reuters21578.mat
checksum: sha256:2e442026efc64cfbcd3a531b4bc99b21eed6c5463276dbfa69d096f91dd5c245
transpose: true
credit: "Data and labels: Lewis, from Reuters; prepared by Cai."
licence: "Reuters holds the copyright; for research only."

# DBLP: 4,057 authors × 7,723 title terms, in 4 research areas.
name: dblp
plugin: converted
title: dblp
kind: networks
converter: authors_by_terms
url: https://raw.githubusercontent.com/liun-online/HeCo/20e8ca2042838877b2c815279920218b6bbea1db
sources:
  - data/dblp/pa.txt
  - data/dblp/pt.txt
  - data/dblp/labels.npy
checksums:
  - sha256:94cf38a92733d21664f55907305773bb6fb90dd9d1579392517596488f061382
  - sha256:78f3d6f9a528ed112a2d29bd2a672cdf13a03779a87ce89856e6a622eda280b8
  - sha256:817efdc3ebb9e96067b8770dad5894b06ecabde2ac95d4b17443985f0439fda7
credit: "Data and labels: DBLP; Gao et al. (2009) and Fu et al. (2020); the copy of Wang et al. (HeCo)."
licence: "No licence is stated with this copy; use it for research and cite its authors."

# Freebase: 3,492 films × 33,401 actors, in 3 genres.
name: freebase
plugin: converted
title: freebase
kind: networks
converter: films_by_actors
url: https://raw.githubusercontent.com/liun-online/HeCo/20e8ca2042838877b2c815279920218b6bbea1db
sources:
  - data/freebase/ma.txt
  - data/freebase/labels.npy
checksums:
  - sha256:058903c3ad171bbe4d9cf15d93f2aa5b3d2086ae0d2e0fd7b99e3e81632d1c5e
  - sha256:2410a09263b9d82e4bc58c36e4499ae8c5e2aa09011f71f5bbb73fda43bcf1fe
credit: "Data and labels: Freebase; the copy of Wang et al. (HeCo)."
licence: "No licence is stated with this copy; use it for research and cite its authors."

# Recipes: 1,931 recipes × 133 ingredients, in 3 types of food.
name: recipes
plugin: converted
title: recipes
kind: tables
converter: recipe_ingredients
url: https://raw.githubusercontent.com/zdealveindy/anadat-r/95e79462ee62e600193e6d145031be08b510e9dc
sources:
  - data/cookie_dataset_everest4ever_composition.txt
  - data/cookie_dataset_everest4ever_type.txt
checksums:
  - sha256:9b4e2a8c5b52f03928270f62bc3f5dc896e6063be798220dcc33b8dc89c87ef3
  - sha256:93b227bc65ebde544aa135afd4a16a6f28d0d91bbf134c349c6079eaadf89f40
credit: "Data and labels: the Reddit user everest4ever; prepared by Zelený."
licence: "No licence is stated with this copy; use it for research and cite its authors."

# Vltava valley: 97 plots × 274 plant species, in 4 vegetation types.
name: vltava
plugin: converted
title: vltava
kind: ecology
converter: vegetation_plots
url: https://raw.githubusercontent.com/zdealveindy/anadat-r/95e79462ee62e600193e6d145031be08b510e9dc
sources:
  - data/vltava-spe.txt
  - data/vltava-env.txt
checksums:
  - sha256:c7298a12c45c324879036b728a6c767a1b971830b7f0f1828cb46dedd1bcc278
  - sha256:aa34182bd76ea982c106576d0fc96c146fe446dbe9769159bf2a1ed6bc0dc754
credit: "Data and labels: Zelený and Chytrý (2007)."
licence: "No licence is stated with this copy; use it for research and cite its authors."
caveat: "The labels come from the authors' own cluster analysis of this data. A score measures agreement with that analysis, not with an independent truth."

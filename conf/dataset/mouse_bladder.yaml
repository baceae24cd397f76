# Mouse bladder: 2,100 cells × 19,079 genes, in 16 cell types.
name: mouse_bladder
plugin: converted
title: mouse_bladder
kind: cells
converter: hdf5_counts
url: https://raw.githubusercontent.com/ttgump/scDeepCluster/ff7f29d003be7112c6a3dcab37c44d461423647d
sources:
  - scRNA-seq data/mouse_bladder_cell_select_2100.h5
checksums:
  - sha256:4e686932884fc04d8bc9a92dad1a648d6e23f490b0c106903bca95d68093f591
credit: "Data and labels: the Mouse Cell Atlas; the sample of Tian et al. (scDeepCluster)."
licence: "The repository of this copy has the Apache 2.0 licence; no licence is stated for the data itself. Cite its authors."

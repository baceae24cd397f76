# A sample of PBMC 68k: 700 blood cells × 765 genes, in 10 cell types.
name: pbmc68k
plugin: converted
title: pbmc68k
kind: cells
converter: scanpy_pbmc
url: https://raw.githubusercontent.com/scverse/scanpy/dbefa22e31b38c45e8763fddc424ee15fb05a1f7
sources:
  - src/scanpy/datasets/10x_pbmc68k_reduced.h5ad
checksums:
  - sha256:e71d41e737c941559b7c57c9243bdb3d2c889c2adfdf00e3422ac6b46783676f
credit: "Data and labels: 10x Genomics; Zheng et al. (2017); the sample of scanpy."
licence: "The repository of this copy has the BSD 3-Clause licence; no licence is stated for the data itself. Cite its authors."

# Cluster editing: the instance exact137 of the PACE 2021 challenge, with 232 nodes.
name: pace137
plugin: signed
url: https://raw.githubusercontent.com/PACE-challenge/Cluster-Editing-PACE-2021-instances/67f5df368c400f15fa2527ea1eb48ac1bd6a2d7a/exact/exact137.gr
checksum: sha256:1816882387ae5ef9a7943ce78900f1d4b35f5cacffe9413389b2be20c82b3842
credit: "The PACE 2021 challenge."
licence: "No licence is stated with this copy; use it for research and cite its authors."

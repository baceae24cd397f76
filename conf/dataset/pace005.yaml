# Cluster editing: the instance exact005 of the PACE 2021 challenge, with 20 nodes.
name: pace005
plugin: signed
url: https://raw.githubusercontent.com/PACE-challenge/Cluster-Editing-PACE-2021-instances/67f5df368c400f15fa2527ea1eb48ac1bd6a2d7a/exact/exact005.gr
checksum: sha256:6f75861a727432ed127f318743a08e240c7ef99ac2b74cf8efdf9b8677cfbbc9
credit: "The PACE 2021 challenge."
licence: "No licence is stated with this copy; use it for research and cite its authors."

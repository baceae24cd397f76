# Cluster editing: the instance exact035 of the PACE 2021 challenge, with 80 nodes.
name: pace035
plugin: signed
url: https://raw.githubusercontent.com/PACE-challenge/Cluster-Editing-PACE-2021-instances/67f5df368c400f15fa2527ea1eb48ac1bd6a2d7a/exact/exact035.gr
checksum: sha256:818c66ae18b2d77661fba7ecfb32313c0028f9295d53863fe21377df39b42822
credit: "The PACE 2021 challenge."
licence: "No licence is stated with this copy; use it for research and cite its authors."

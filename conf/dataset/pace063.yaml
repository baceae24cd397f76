# Cluster editing: the instance exact063 of the PACE 2021 challenge, with 129 nodes.
name: pace063
plugin: signed
url: https://raw.githubusercontent.com/PACE-challenge/Cluster-Editing-PACE-2021-instances/67f5df368c400f15fa2527ea1eb48ac1bd6a2d7a/exact/exact063.gr
checksum: sha256:355e1aa7db13aabbaab0f4c28c28e0c5a5adb83fa9eeff0f8a58e3f1819de97d
credit: "The PACE 2021 challenge."
licence: "No licence is stated with this copy; use it for research and cite its authors."

# Cluster editing: the instance exact009 of the PACE 2021 challenge, with 30 nodes.
name: pace009
plugin: signed
url: https://raw.githubusercontent.com/PACE-challenge/Cluster-Editing-PACE-2021-instances/67f5df368c400f15fa2527ea1eb48ac1bd6a2d7a/exact/exact009.gr
checksum: sha256:aff198325f2794240b3143ddfd7c122c96d020e61d1def216b4e5c7912820948
credit: "The PACE 2021 challenge."
licence: "No licence is stated with this copy; use it for research and cite its authors."

# Cluster editing: the instance exact097 of the PACE 2021 challenge, with 184 nodes.
name: pace097
plugin: signed
url: https://raw.githubusercontent.com/PACE-challenge/Cluster-Editing-PACE-2021-instances/67f5df368c400f15fa2527ea1eb48ac1bd6a2d7a/exact/exact097.gr
checksum: sha256:033f5b0b16a8ee7f9cf376cd9585644830235f0194ebe1d24d85d844e5a782ae
credit: "The PACE 2021 challenge."
licence: "No licence is stated with this copy; use it for research and cite its authors."

# Cluster editing: the instance exact001 of the PACE 2021 challenge, with 10 nodes.
name: pace001
plugin: signed
url: https://raw.githubusercontent.com/PACE-challenge/Cluster-Editing-PACE-2021-instances/67f5df368c400f15fa2527ea1eb48ac1bd6a2d7a/exact/exact001.gr
checksum: sha256:64678db1c7d4235b348c32c4f3ac41594b0a32287399ffce07eac5047f26da39
credit: "The PACE 2021 challenge."
licence: "No licence is stated with this copy; use it for research and cite its authors."

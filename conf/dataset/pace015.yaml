# Cluster editing: the instance exact015 of the PACE 2021 challenge, with 40 nodes.
name: pace015
plugin: signed
url: https://raw.githubusercontent.com/PACE-challenge/Cluster-Editing-PACE-2021-instances/67f5df368c400f15fa2527ea1eb48ac1bd6a2d7a/exact/exact015.gr
checksum: sha256:9360453736d489689ccb441d3f6fa12a433e93af88221e934e671fd9dbc307f1
credit: "The PACE 2021 challenge."
licence: "No licence is stated with this copy; use it for research and cite its authors."

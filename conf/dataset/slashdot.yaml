# A signed graph: friends and foes among 82,140 Slashdot users.
name: slashdot
plugin: signed
url: https://snap.stanford.edu/data/soc-sign-Slashdot090221.txt.gz
checksum: sha256:55e69b402f2d40bc40e36c7c1211557a3d61927d5a45817f8d3db2d367080ca7
credit: "SNAP, the Stanford Network Analysis Project."
licence: "No licence is stated with this copy; use it for research and cite its authors."

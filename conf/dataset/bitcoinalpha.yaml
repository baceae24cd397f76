# A signed graph: trust ratings among 3,783 Bitcoin Alpha traders.
name: bitcoinalpha
plugin: signed
url: https://snap.stanford.edu/data/soc-sign-bitcoinalpha.csv.gz
checksum: sha256:3a178611b9c2f39c9a0dc75936f28557317f1733319b49da4838232b3757cd76
credit: "SNAP, the Stanford Network Analysis Project."
licence: "No licence is stated with this copy; use it for research and cite its authors."

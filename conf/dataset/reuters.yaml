# The sofa paper's Reuters: KONECT's gottron-reuters, transposed to have the paper's 38,677 rows.
name: reuters
plugin: konect
network: gottron-reuters
transpose: true
credit: "From Reuters-21578 (Lewis)."
licence: "Reuters holds the copyright; for research only."

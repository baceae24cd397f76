# sofa_plus with overlapping clusters, whether or not the data has labels.
name: sofa_plus_cover
plugin: sofa_plus
overlap: true

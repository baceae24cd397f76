# sofa_plus as a partition of the rows, whether or not the data has labels.
name: sofa_plus_partition
plugin: sofa_plus
overlap: false

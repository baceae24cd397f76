"""The content of clusters.html: the tree of clusters, the map, the heat maps and the search."""

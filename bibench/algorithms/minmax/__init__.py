"""Min-max hypergraph partitioning: split the rows into k parts that each touch few columns.

A part's load is its number of distinct columns, and the aim is a low maximum load. The code follows
the paper in calling rows items and columns topics: Alistarh, Iglesias and Vojnovic, "Streaming
Min-Max Hypergraph Partitioning", NeurIPS 2015.
"""

"""Local search for the tiles (rows × columns) that cover a matrix or a weighted sample best."""

"""The steps of `auto`, from the weighting of the edges to the choice of levels."""

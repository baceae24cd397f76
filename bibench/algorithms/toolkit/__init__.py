"""Building blocks that several families of methods share. The toolkit imports no family."""

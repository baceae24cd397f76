"""What several families build on. It imports no family."""

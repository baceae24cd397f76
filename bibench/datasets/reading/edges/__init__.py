"""What formats share on the way to edges: ids, the choice of fields, and checks."""

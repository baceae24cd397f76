"""The tools that formats share to read edges: ids, the choice of fields, and checks."""

"""The figures and the workbook of one run."""

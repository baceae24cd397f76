"""Formats that interpret a table of fields, whether it is text, a sheet, Parquet or a DataFrame."""

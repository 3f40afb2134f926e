"""Hourly series from CSV files, workbooks and DataFrames."""

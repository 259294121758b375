"""Turning CSV files, Excel workbooks and DataFrames into cells, and finding the table in them."""

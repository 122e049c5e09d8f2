"""Grouping matches into cases, beside DuckDB and beside listing them."""

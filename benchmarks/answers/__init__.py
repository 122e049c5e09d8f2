"""Tallies and exports of a large result, beside listing it and using pandas."""

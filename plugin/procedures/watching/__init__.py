"""Projections that follow the database, and the standing queries on them."""

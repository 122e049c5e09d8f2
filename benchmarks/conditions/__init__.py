"""Conditions that span elements, beside Cypher."""

"""Conditions that span elements, beside a search without them."""

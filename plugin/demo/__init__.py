"""The data and the steps of `nearmatch demo`."""

"""Substructure search beside its peers, and the claims of GrafD and Pars."""

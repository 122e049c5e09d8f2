"""Pars."""

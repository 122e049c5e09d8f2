"""SASUM."""

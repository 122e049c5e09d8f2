"""A graph that changes, and the search for what each change does to the matches."""

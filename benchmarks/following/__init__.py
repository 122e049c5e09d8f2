"""What following a database costs: the wait for a change, and what writers pay."""

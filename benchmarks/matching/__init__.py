"""The matching benchmark: nearmatch beside its peers, and the three papers beside each other."""

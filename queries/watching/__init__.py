"""Standing queries: matches kept current as a graph changes."""

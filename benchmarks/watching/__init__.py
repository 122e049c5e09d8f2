"""Standing queries: streams of updates beside RapidFlow, transfers in the order of time, and memory."""

"""The questions: parse a pattern, check options, pick a method and shape the result."""

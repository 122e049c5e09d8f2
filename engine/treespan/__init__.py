"""TreeSpan."""

"""The search methods. Nothing outside this package calls the kernel."""

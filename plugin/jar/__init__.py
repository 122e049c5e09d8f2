"""The procedures' Java half: its sources in `src/`, compiling them, and installing the jar in a server."""

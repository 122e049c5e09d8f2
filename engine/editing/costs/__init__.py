"""Edit distance under any costs, and bounds on it at any time."""

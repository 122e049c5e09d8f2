"""Edit distance by the `auto` method."""

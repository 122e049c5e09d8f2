"""Edit distance: `auto`, and Pars."""

"""Users' files. Each reader turns its format into `Table`s, and `assembly` makes graphs of those."""

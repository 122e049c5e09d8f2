"""Standing queries and projections that follow a database.

journal        what the jar heard of commits, and keeping it listening
definitions    what each watch was started with, on disk
change_log     the rows that polls give, by cursor
rows           from a watch's changes to those rows
standing       one watch: its copy, its log and its tag, and their memory
procedures     `watch.start`, `list`, `stop`, `poll`, `write` and `commits`
"""

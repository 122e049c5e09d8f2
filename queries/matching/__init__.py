"""Where does a graph almost match a pattern?"""

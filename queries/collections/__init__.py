"""Which graphs of a collection are almost this one, or almost contain it?"""

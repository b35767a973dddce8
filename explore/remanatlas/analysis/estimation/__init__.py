"""Which acquisition curve do the records show?"""

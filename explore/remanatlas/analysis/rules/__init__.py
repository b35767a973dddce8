"""Which few conditions describe where something holds?"""

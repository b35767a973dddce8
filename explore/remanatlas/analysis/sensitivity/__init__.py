"""How much does each estimate matter?"""

"""Several workshops that feed one desk. Their supply curves add, so together they are one workshop again.

    supply(w) = Σ supplyⱼ(w)

The links take their workshop in this form, and a lone one is a pool of one source.
docs/model/supply.md has this under "Several sources".
"""

"""Wear distributions F, a module each. Own parameters are the first rows of `lanes.quality`.

Stages:
    prepare  sets `mean_wear` and `max_wear`.
    grade    takes `cutoff` t >= 0, and sets `share` = F(t), `share_slope` = t·F′(t), `wear_sum` = ∫₀ᵗ x dF
             and `worst`, the highest wear within t. If F jumps it also sets `wear_below` and `wear_above`,
             the nearest jumps. If F can flatten out before it reaches 1, it sets `rejected` = 1 - F(t) to
             full relative precision. It may pass over lanes that are not `active`.

For the audit, in plain NumPy: `audit(share, *parameters)` returns F⁻¹(share) and ∫ F⁻¹ up to it.
"""

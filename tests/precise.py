"""The optimum of a smooth model to 25 digits, by bisection in mpmath. It shares no code with the kernels."""

from mpmath import mp, mpf


def precise_plan(demand, quality="uniform", acquisition="linear", **given):
    with mp.workdps(60):
        return _plan(demand, quality, acquisition, **{key: mpf(value) for key, value in given.items()})


def _plan(demand, quality, acquisition, price, reman_cost, supply, effort_scale, **own):
    c0, g, r, h, penalty = (
        own.get(name, 0)
        for name in ("base_cost", "grading_cost", "scrap_value", "salvage_value", "shortage_penalty")
    )
    a, b, mean, sd = (own.get(name) for name in ("quality_alpha", "quality_beta", "demand_mean", "demand_sd"))

    def share_and_wear(t):
        if quality == "uniform":
            return t, t * t / 2
        if quality == "beta":
            return mp.betainc(a, b, 0, t) / mp.beta(a, b), mp.betainc(a + 1, b, 0, t) / mp.beta(a, b)
        return -mp.expm1(b * mp.log1p(-(t**a))), b * mp.betainc(1 + 1 / a, b, 0, t**a)

    def chance_to_sell(q):
        if demand == "normal":
            return mp.ncdf((mean - q) / sd)
        if demand == "gamma":
            return mp.gammainc((mean / sd) ** 2, q * mean / sd**2, regularized=True)
        variance = mp.log1p((sd / mean) ** 2)
        return mp.ncdf(-(mp.log(q / mean) + variance / 2) / mp.sqrt(variance))

    def response(surplus):
        share, wear = share_and_wear(min(surplus / reman_cost, mpf(1)))
        value = max(surplus * share - reman_cost * wear + r - g, mpf(0))
        if acquisition == "exponential":
            x = 1 + value / effort_scale - mp.lambertw(mp.exp(1 + value / effort_scale))
            effort, rate = effort_scale * x, -mp.expm1(-x)
        else:
            k = own.get("acquisition_exponent", 1)
            effort = min(value * k / (1 + k), effort_scale)
            rate = (effort / effort_scale) ** k
        return {"effort": effort, "acquired": supply * rate, "offered": supply * rate * share}

    low, high = mpf("1e-2000"), price + penalty - c0 - r
    for _ in range(200):
        surplus = mp.sqrt(low * high)
        wanted = h + (price + penalty - h) * chance_to_sell(response(surplus)["offered"]) - c0 - r
        low, high = (surplus, high) if wanted > surplus else (low, surplus)
    return {name: float(value) for name, value in response(high).items()}

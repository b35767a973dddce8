"""The keys `offers_*`: past offers, from which a workshop gets its curve and the bounds on its offer."""

import os
import reprlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from remanatlas_kernels.names import EFFORT_BOUNDS, GIVEN_QUANTITY

from ..errors import InputError, listing
from ..estimation.response import NEAR, Offers, Response, fit_response
from ..files.reading import for_member, warn
from ..schema.dimensions import MOST_SOURCES
from ..schema.keys import CURVE_KEYS, OFFER_KEYS
from ..schema.numeric import rounded
from .distributions.samples import Observations, wear_by_grade
from .keys import override
from .members import NO_SOURCE, MemberKeys, about

# The solvers' curve levels off at its scale. That is put well beyond the offers, where it plays no part.
SCALE_OVER_THE_OFFERS = 2
TRIAL = 0.1  # The share of the offer by which to vary it.
MOST_LAG = 2  # The periods by which the ends of the offers and of demand may differ.
STRAY = 3  # An offer that leaps by this factor is likely mistyped.


@dataclass(frozen=True, eq=False)
class FittedOffers:
    records: Offers
    response: Response
    period: str | None  # By which dated records are summed. Their times are then pandas' ordinals.
    origin: str  # What was read, in words.
    keys: frozenset[str]  # Those that it gave values to.
    kept: float | None = None  # Today's offer, if one is given.

    @property
    def tried(self) -> tuple[float, float] | None:
        """The lowest offer and the highest, if they tell a curve."""
        return None if self.response.doubt else self.response.tried

    @property
    def numbers(self) -> dict[str, float]:
        """The curve, the bounds and today's offer, under the names of the parameters."""
        response = self.response
        usual = response.usual
        low, high = response.tried
        if response.doubt:
            usual = low = high = usual if self.kept is None else self.kept
        if not high:  # Cores that come unasked are a source at a price of 0.
            return dict(core_price=0.0, supply=response.cores, given_effort=0.0)
        scale = SCALE_OVER_THE_OFFERS * high
        return dict(
            supply=response.cores * (scale / usual) ** response.exponent,
            effort_scale=scale,
            acquisition_exponent=response.exponent,
            effort_low=low,
            effort_high=high,
            given_effort=usual,
        )

    def refitted(self, records: Offers, kept: float | None) -> Self:
        return replace(self, records=records, response=fit_response(records), kept=kept)


def with_fitted_curve(given: Mapping[str, Any]) -> tuple[dict[str, Any], FittedOffers | None]:
    """One workshop's keys, with a curve in place of any past offers; and those offers."""
    options = _options(given)
    model = {key: value for key, value in given.items() if key not in OFFER_KEYS}
    if not options:
        return model, None
    from ..files.readers.offer_logs import read_offer_log
    from ..files.tables.filters import wanted_values

    for key in filter(model.__contains__, CURVE_KEYS):
        raise InputError(f"offers_data takes the place of {key}, since it tells the curve. Remove one.")
    if "by" in options and options["by"] not in wanted_values("offers_", options):
        raise InputError(
            f"offers_by makes a source of each value in the column {options['by']}, and this is none of "
            "them. Correct its name, or give it a curve or a price of its own."
        )
    log = read_offer_log(options, given.get("demand_period"))
    records = Offers(log.offers, log.cores, log.times, log.going)
    offers = FittedOffers(
        records,
        fit_response(records),
        log.period,
        log.origin,
        frozenset(),
        _single(given.get("given_effort")),
    )
    _warn_of_doubts(offers)
    fitted = _keys_of(offers, model)
    if "core_price" in fitted or offers.response.doubt:
        model = {key: value for key, value in model.items() if key not in EFFORT_BOUNDS}
    if (
        log.period
        and "quality_date" not in model
        and _is_same(model.get("quality_data"), given["offers_data"])
    ):
        model |= {f"quality_{key}": options[key] for key in ("date", "date_order") if key in options}
    return model | fitted, replace(offers, keys=frozenset(fitted))


def _options(given: Mapping[str, Any]) -> dict[str, Any]:
    """The keys offers_*, without that prefix, and with a table of lists as a DataFrame."""
    options = {key.removeprefix("offers_"): given[key] for key in OFFER_KEYS if key in given}
    if not options:
        return {}
    if "data" not in options:
        raise InputError(f"offers_{min(options)} needs offers_data. Give that too, or remove it.")
    data = options["data"]
    if isinstance(data, Mapping):
        import pandas as pd

        with suppress(ValueError):
            data = pd.DataFrame(data)
    if not (isinstance(data, str | os.PathLike) or hasattr(data, "columns")):
        raise InputError(
            f"offers_data = {reprlib.repr(data)} is not allowed. "
            "Give a file, a DataFrame, or a dict of lists of one length."
        )
    return options | {"data": data}


def _single(value: Any) -> float | None:
    """The value as a float, unless it is an axis, a formula or absent."""
    with suppress(TypeError, ValueError):
        if not np.ndim(value) and float(value) >= 0:
            return float(value)
    return None


def _is_same(one: Any, other: Any) -> bool:
    are_files = isinstance(one, str | os.PathLike) and isinstance(other, str | os.PathLike)
    return os.path.abspath(one) == os.path.abspath(other) if are_files else one is other


def _keys_of(offers: FittedOffers, model: Mapping[str, Any]) -> dict[str, Any]:
    """The keys that the fit gives to this model. The user's bounds stand, unless there is no curve."""
    fitted: dict[str, Any] = offers.numbers
    own_names = model.get("define") or ()
    if "given_effort" in model or not any(key in model for key in GIVEN_QUANTITY):
        del fitted["given_effort"]
    if "core_price" in fitted:
        return fitted | dict(acquisition="fixed")
    for key in filter(own_names.__contains__, EFFORT_BOUNDS):
        raise InputError(f"define cannot add {key} beside offers_data, where that name is taken.")
    if not offers.response.doubt:
        low, high = (fitted.pop(key) for key in EFFORT_BOUNDS)
        # A bound of the user's that lies beyond the other end of the offers takes that end along.
        if "effort_low" not in model:
            fitted["effort_low"] = f"min({low!r}, effort_high)" if "effort_high" in model else low
        if "effort_high" not in model:
            fitted["effort_high"] = f"max({high!r}, effort_low)" if "effort_low" in model else high
    return fitted | dict(acquisition="power")


def _warn_of_doubts(offers: FittedOffers) -> None:
    response = offers.response
    low, high = response.tried
    kept = offers.numbers["given_effort"]
    if response.doubt and kept:
        warn(
            f"The records cannot tell how the cores answer the offer: {response.doubt}. So today's offer of "
            f"{rounded(kept)} is kept. To learn the curve, offer {rounded((1 - TRIAL) * kept)} and "
            f"{rounded((1 + TRIAL) * kept)} in turn, for about twelve {offers.period or 'period'}s."
        )
    if offers.kept is not None and not (1 - NEAR) * low <= offers.kept <= (1 + NEAR) * high:
        warn(
            f"given_effort, {rounded(offers.kept)}, is far from the usual offer in the records, which is now "
            f"{rounded(response.usual)}. The cores that it brings are a guess. Is it today's offer?"
        )
    if response.ignores_drift:
        warn(
            "The offers move only slowly against offers_reference, so the curve takes the market's size to "
            "have been steady. Try offers above and below the going one, in turn."
        )
    paid = offers.records.offers[offers.records.offers > 0]
    for place in np.flatnonzero(np.abs(np.diff(np.log(paid))) > np.log(STRAY))[:1]:
        warn(
            f"The offer leaps from {rounded(paid[place])} to {rounded(paid[place + 1])}. "
            "If one is mistyped, it spoils the curve."
        )


def warn_if_stale(offers: FittedOffers, demand: Observations | None) -> None:
    """Each set of records is carried only to the period after its own end, so both should end together."""
    if not (offers.period and demand and demand.period == offers.period and offers.records.times is not None):
        return
    lag = int(demand.history.index.asi8[-1] - offers.records.times[-1])
    if abs(lag) > MOST_LAG:
        early, late = ("offers", "demand") if lag > 0 else ("demand", "offers")
        warn(
            f"The records of {early} end {abs(lag):,} {offers.period}s "
            f"before those of {late}, and are not carried across that gap. Is a file out of date?"
        )


def with_sources_by_value(
    given: Mapping[str, Any], members: MemberKeys, sources: MemberKeys
) -> tuple[MemberKeys, MemberKeys]:
    """The members and the shared sources, with a source for each value in the column `offers_by`."""
    for name, keys in sources.own.items():
        if "offers_by" in keys:
            raise InputError(f"The source {name!r} has offers_by, which makes sources. Give it beside them.")
    models = {name: override(given, keys) for name, keys in members.own.items()} or {"": dict(given)}
    if not any("offers_by" in model for model in models.values()):
        return members, sources
    if members.key == "sites":
        raise InputError("offers_by does not go with sites: a site has one workshop. Use offers_where.")
    made = {}
    for name, model in models.items():
        with about(members.dimension, name), for_member(members.dimension, name or None):
            made[name] = _sources_by_value(model) if "offers_by" in model else {}
    every = {source: keys for own in made.values() for source, keys in own.items()}
    if any("quality_grades" in keys for keys in every.values()) and "quality" not in given:
        for name in (x for x, keys in sources.own.items() if x not in every and "quality" not in keys):
            raise InputError(
                f"The source {name!r} is none of the grades, so say which its cores have, such as "
                f'quality = "empirical" and quality_data = ["{next(iter(every))}"].'
            )
    if not members.key:
        return members, MemberKeys("sources", _merged(every, sources.own))
    own = {}
    for name, keys in members.own.items():
        # A product that never got a grade has none of it. One without offers_by has its one curve apart.
        absent = {x: _without_offers(every[x]) | NO_SOURCE for x in every if x not in made[name]}
        by_value = {x: made[name].get(x) or absent[x] for x in every} if made[name] else {}
        with about(members.dimension, name):
            given_sources = MemberKeys.read(keys, ("sources",)).own
        shared = {x: sources.own[x] for x in sources.own if x in made[name]}
        merged = _merged(_merged(by_value, shared), given_sources)
        own[name] = {x: keys[x] for x in keys if not x.startswith("sources")} | (
            {"sources": merged} if merged else {}
        )
    others = {name: keys for name, keys in sources.own.items() if name not in every}
    return replace(members, own=own), replace(sources, own=others)


def _merged(sources: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    return {name: override(sources.get(name, {}), changes.get(name, {})) for name in {**sources, **changes}}


def _without_offers(keys: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in keys.items() if key not in OFFER_KEYS}


def _sources_by_value(model: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """The own keys of a source for each value. A grade has its own wear, and so its yield."""
    from ..files.readers.offer_logs import values_by
    from ..files.tables.filters import wanted_values
    from ..files.tables.headings import plain

    options = _options(model)
    values = {plain(value): value for value in values_by(options)}
    if len(values) > MOST_SOURCES:
        raise InputError(
            f"The column {options['by']} of offers_by has {len(values):,} values, each of them a source. "
            f"The limit is {MOST_SOURCES}."
        )
    where = wanted_values("offers_", options)
    grades = [grade for grade in wear_by_grade(model) if plain(grade) in values]
    if not grades:
        return {value: dict(offers_where=where | {options["by"]: value}) for value in values.values()}
    if unknown := [value for key, value in values.items() if key not in map(plain, grades)]:
        raise InputError(
            f"The column {options['by']} of offers_by has {listing(unknown)}, which quality_grades lacks. "
            "Add it there, or correct those rows."
        )
    if "grading_accuracy" in model:
        raise InputError(
            "grading_accuracy does not go with offers_by a grade. Give in quality_grades and repair_yield "
            "the means of the cores that get each grade."
        )
    return {
        grade: dict(
            offers_where=where | {options["by"]: values[plain(grade)]},
            quality="empirical",
            quality_data=[grade],
            quality_grades=model["quality_grades"],
        )
        for grade in grades
    }

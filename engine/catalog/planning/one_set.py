"""Of several measures of each band, keep one consistent set: all totals, or all one aperture."""

import re
from collections import Counter, defaultdict
from dataclasses import replace

from engine.catalog.bands.filters import Filter
from engine.catalog.column_names import TOTAL_WORDS, take_apart
from engine.catalog.parse.table import shortened
from engine.catalog.plan import BandPlan, Source
from engine.catalog.units import Kind

_Method = tuple[str, ...]
_PARTIAL = re.compile(r"aper.*|ap\d+|circ\d*|\dfwhm.*|gaap.*|fiber|psf|iso")
_WHOLE = ("cmodel", "model", "sersic", "templfit", "auto", "kron", "petro")  # the best first
_CORRECTED = {"corr", "dered"}


def method_of(column: str) -> _Method:
    return tuple(word for word in take_apart(column).methods if word not in ("band", "obs", "ext"))


def is_partial(method: _Method) -> bool:
    """Whether it leaves out some of a galaxy's light."""
    return any(map(_PARTIAL.fullmatch, method)) and not (TOTAL_WORDS | {"corr"}) & set(method)


def _merit(method: _Method) -> tuple[int, ...]:
    """The lower the better."""
    if TOTAL_WORDS & set(method):
        return (0,)
    whole = min((n for n, word in enumerate(_WHOLE) if word in method), default=-1)
    return (2 if is_partial(method) else 1, whole, not _CORRECTED & set(method))


def without_repeats(plans: list[BandPlan]) -> list[BandPlan]:
    """One measurement must not count twice. The method that most bands have serves them all."""
    by_filter: dict[Filter, list[BandPlan]] = defaultdict(list)
    for plan in plans:
        if plan.filter:
            by_filter[plan.filter].append(plan)
    counts = Counter(
        m for group in by_filter.values() for m in {method_of(p.column) for p in group}
    )
    most = max(counts.values(), default=0)

    def rank(plan: BandPlan) -> tuple[object, ...]:
        if plan.source in (Source.CHOSEN, Source.LAYOUT, Source.FILTER_RES):
            return (0 if plan.source is Source.CHOSEN else 1,)
        method = method_of(plan.column)
        # A method that lacks a few bands may still be the better one.
        is_rare = 3 * counts[method] < 2 * most
        return (
            2,
            is_rare,
            _merit(method),
            -counts[method],
            take_apart(plan.column).kind is Kind.MAGNITUDE,
        )

    changed = {}
    for rivals in (group for group in by_filter.values() if len(group) > 1):
        best = min(map(rank, rivals))
        winners = [plan for plan in rivals if rank(plan) == best]
        for plan in rivals:
            if plan not in winners:
                changed[plan.column] = replace(
                    plan, filter=None, source=Source.REPEAT, detail=winners[0].column
                )
            elif len(winners) > 1 and len(best) > 1:
                changed[plan.column] = replace(plan, filter=None, source=Source.ONE_OF_SEVERAL)
    return [changed.get(plan.column, plan) for plan in plans]


def warnings_about_the_set(candidates: tuple[BandPlan, ...], has_own_factor: bool) -> list[str]:
    fitted = [band for band in candidates if band.filter]
    partial = [b.column for b in fitted if is_partial(method_of(b.column)) and not b.correction]
    whole = [band.column for band in fitted if band.column not in partial]
    kinds = {method for method in map(method_of, whole) if set(method) & set(_WHOLE)}
    found = []
    if passed_over := [band.column for band in candidates if band.source is Source.REPEAT]:
        winners = list(
            dict.fromkeys(band.detail for band in candidates if band.source is Source.REPEAT)
        )
        found.append(
            f"Of several measures of a band, {shortened(winners, 3)} were taken, and not "
            f"{shortened(passed_over, 3)}. To choose, use --band."
        )
    if partial and whole:
        found.append(
            f"{shortened(partial, 3)} are in apertures, but {shortened(whole, 3)} may be totals, "
            "which would make the colours wrong. Leave one kind out, with --band COLUMN=none."
        )
    elif partial and not has_own_factor:
        found.append(
            f"{shortened(partial, 3)} are in apertures, so masses and rates may be too low. For "
            "totals, add --flux-factor TOTAL/APERTURE."
        )
    elif len(kinds) > 1:
        found.append(
            f"The bands were measured in different ways ({', '.join(sorted(map('_'.join, kinds)))})"
            ", which may make the colours wrong. To choose, use --band."
        )
    return found

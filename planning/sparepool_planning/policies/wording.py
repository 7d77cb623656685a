"""The sentences about what pooling saves that the terminal, the workbook and the report share."""

from collections.abc import Iterator

from sparepool import PartPolicies, PolicyComparison, PolicyOutcome
from sparepool.internal.checks import listed, quoted
from sparepool_planning.output import figures, notation


def named_outcomes(part: PartPolicies, resupply_hours: float) -> dict[str, PolicyOutcome]:
    """Return the three policies under the names that a reader sees."""
    return {
        "Each warehouse alone": part.alone,
        f"A depot at {resupply_hours:,g} hours": part.depot,
        "Pooling": part.pooled,
    }


def findings(comparison: PolicyComparison, currency: str) -> Iterator[str]:
    """Yield what pooling saves or loses, where the depot breaks even, and what is left out."""
    total = comparison.total
    for name, other in {"each warehouse alone": total.alone, "the depot": total.depot}.items():
        saving = other.total_cost - total.pooled.total_cost
        amount = notation.money(abs(saving), currency)
        verdict = (
            f"saves {amount} a year" if saving >= 0 else f"loses: it costs {amount} a year more"
        )
        spares = f"{figures.count(total.pooled.spares, 'spare')} in place of {other.spares:,}"
        yield f"Against {name}, pooling {verdict}, with {spares}."
    yield _break_even(total)
    if losers := [quoted(part.item) for part in comparison.parts if pooling_loses(part)]:
        parts = figures.count(len(losers), "part")
        yield f"Pooling is not the cheapest policy for {parts}: {listed(losers)}."
    if comparison.fleet_availability:
        goal = figures.availability(comparison.fleet_availability)
        yield f"Every policy keeps all parts together at {goal} or more."
    yield (
        "The policies without lending pay only for holding their spares, while pooling also pays "
        "for transfers and emergencies. So the saving shown for pooling is a cautious one."
    )
    yield from comparison.notes


def pooling_loses(part: PartPolicies) -> bool:
    return min(part.alone.total_cost, part.depot.total_cost) < part.pooled.total_cost


def break_even_hours(part: PartPolicies) -> str:
    """Return the longest resupply time at which the depot is no dearer, for a table."""
    if part.alone.total_cost <= part.pooled.total_cost:
        return "any"
    return "none" if part.break_even_hours is None else f"{part.break_even_hours:,.1f}"


def _break_even(total: PartPolicies) -> str:
    if total.alone.total_cost <= total.pooled.total_cost:
        return "A depot costs no more than pooling, however slow its resupply."
    if total.break_even_hours is None:
        return "A depot costs more than pooling, even with instant resupply."
    return f"A depot breaks even if it resupplies within {break_even_hours(total)} hours."

"""Warns of figures that are allowed but make no sense, which usually means a wrong unit."""

from collections.abc import Callable, Collection, Mapping

from sparepool.internal.checks import listed, quoted
from sparepool.model import HOURS_PER_YEAR
from sparepool_planning.catalogue import columns as c
from sparepool_planning.catalogue.diagnostics import Diagnostics, Location
from sparepool_planning.catalogue.parts import PartBuilder
from sparepool_planning.catalogue.transfers import TransferTimes

_Values = Mapping[c.Column, float]

# Each bound lies well outside what spares planning meets, so that a sound catalogue is quiet.
_SHORTEST_REPLENISHMENT_HOURS = 4
_LONGEST_REPLENISHMENT_HOURS = 5 * HOURS_PER_YEAR
_MOST_FAILURES_PER_REPLENISHMENT = 10
_LOWEST_TARGET = 0.5
_SHORTEST_TRANSFER_HOURS = 1 / 60

_RULES: tuple[tuple[c.Column, Callable[[float, _Values], bool], str], ...] = (
    (
        c.REPLENISHMENT,
        lambda hours, _: hours < _SHORTEST_REPLENISHMENT_HOURS,
        "is under four hours",
    ),
    (c.REPLENISHMENT, lambda hours, _: hours > _LONGEST_REPLENISHMENT_HOURS, "is over five years"),
    (
        c.MTBF,
        lambda hours, part: hours * _MOST_FAILURES_PER_REPLENISHMENT < part[c.REPLENISHMENT],
        "is so short that each unit fails over ten times while one spare is replenished",
    ),
    (
        c.EMERGENCY_TIME,
        lambda hours, part: hours > part[c.REPLENISHMENT],
        "is longer than the replenishment time",
    ),
    (
        c.SUBSTITUTION,
        lambda hours, part: hours > part[c.REPLENISHMENT],
        "is longer than the replenishment time",
    ),
    (c.HOLDING_RATE, lambda rate, _: rate > 1, "is more than the whole price each year"),
    (c.TARGET, lambda share, _: share < _LOWEST_TARGET, "is below 50%"),
)


def note_implausible(
    builders: Collection[PartBuilder], transfers: TransferTimes, diagnostics: Diagnostics
) -> None:
    """Warn once for each kind of doubtful figure, and name the parts or routes that have it."""
    parts = [builder for builder in builders if c.REPLENISHMENT in builder.values]
    for column, is_doubtful, fault in _RULES:
        found = [p for p in parts if column in p.values and is_doubtful(p.values[column], p.values)]
        if found:
            names = listed([quoted(part.row.part) for part in found])
            diagnostics.warn(found[0].row.place(column), f"{fault}, for {names}; check its unit")
    if parts:
        _note_transfers(parts, transfers, diagnostics)


def _note_transfers(
    parts: Collection[PartBuilder], transfers: TransferTimes, diagnostics: Diagnostics
) -> None:
    routes = [
        (hours, source.id, destination)
        for source in transfers.warehouses
        for destination, hours in zip(transfers.ids, source.transfer_hours, strict=True)
    ]
    longest = max(routes, default=(0.0,))[0]
    place = Location(transfers.file)
    if 0 < longest < _SHORTEST_TRANSFER_HOURS:
        diagnostics.warn(place, "every transfer takes under a minute; check the unit")
    outlasted = [part for part in parts if part.values[c.REPLENISHMENT] < longest]
    if not outlasted:
        return
    slowest = max(part.values[c.REPLENISHMENT] for part in outlasted)
    pairs: dict[frozenset[str], str] = {}
    for hours, source, destination in sorted(routes, key=lambda route: -route[0]):
        if hours > slowest:
            text = f"{quoted(source)} to {quoted(destination)} ({hours:,.0f} hours)"
            pairs.setdefault(frozenset([source, destination]), text)
    whose = (
        "every replenishment time"
        if len(outlasted) == len(parts)
        else f"the replenishment time of {listed([quoted(part.row.part) for part in outlasted])}"
    )
    diagnostics.warn(
        place,
        f"these transfers are longer than {whose}: {listed([*pairs.values()])}; check their unit, "
        'and that none stands for "no route". A matrix that names no unit is read as hours',
    )

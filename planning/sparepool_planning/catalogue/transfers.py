"""Works out the times between warehouses, and checks that none is missing."""

import dataclasses
import itertools
import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

from sparepool import Warehouse
from sparepool.internal import limits
from sparepool.internal.checks import listed, quoted
from sparepool_planning.catalogue import schema
from sparepool_planning.catalogue.columns import DISTANCE
from sparepool_planning.catalogue.diagnostics import SPEED_OPTION, Diagnostics, Location
from sparepool_planning.catalogue.model import Place
from sparepool_planning.catalogue.options import Options
from sparepool_planning.catalogue.places import distance_km, read_places
from sparepool_planning.catalogue.routes import Route, read_routes
from sparepool_planning.catalogue.table_set import TableSet
from sparepool_planning.catalogue.text.names import NameIndex


@dataclass(frozen=True)
class TransferTimes:
    """The warehouses, sorted by id. `file` lists them. After an error, `warehouses` is empty."""

    file: str = ""
    ids: Sequence[str] = ()
    places: Mapping[str, Place] = dataclasses.field(default_factory=dict)
    warehouses: Sequence[Warehouse] = ()
    without_times: Collection[str] = ()  # Listed in the warehouses table alone.

    def lacking(self, name: str, known: NameIndex) -> str:
        """Say that a name is none of the warehouses, and what to do."""
        hint = "" if name in self.without_times else known.hint(name)
        remedy = hint or ", so it has no transfer times; add it there"
        return f"{quoted(name)} is not in {self.file}{remedy}"


def read_transfer_times(
    tables: TableSet, options: Options, diagnostics: Diagnostics
) -> TransferTimes:
    """Return the warehouses with their times: as given, or else from coordinates and a speed."""
    table, listing = tables.get(schema.TRANSFERS), tables.get(schema.WAREHOUSES)
    places = read_places(listing) if listing else {}
    routes = read_routes(table, options) if table else []
    ids = {name for route in routes for name in (route.source, route.destination)}
    known = NameIndex(ids)
    places = {known.find(name) or name: place for name, place in places.items()}
    has_coordinates = any(place.latitude is not None for place in places.values())
    if not table or (has_coordinates and options.speed_kmh):
        ids.update(places)
    if not (table or listing or tables.is_given(schema.TRANSFERS)):
        ids.update(tables.warehouse_names())
    source = table or listing
    others = sorted(places.keys() - ids)
    times = TransferTimes(
        source.grid.name if source else "",
        sorted(ids),
        {name: places[name] for name in sorted(ids) if name in places},
        without_times=others,
    )
    if listing and others:
        diagnostics.warn(
            Location(listing.grid.name),
            f"these are not in {times.file}, so they hold no spares: "
            + listed([quoted(name) for name in others]),
        )
    if not table and (tables.is_given(schema.TRANSFERS) or len(ids) != 1):
        if tables.is_given(schema.TRANSFERS) or not has_coordinates:
            tables.require(schema.TRANSFERS, _why_needed(times.ids))
            return TransferTimes() if tables.is_given(schema.TRANSFERS) else times
        if not options.speed_kmh:
            message = "has coordinates in place of transfer times; give the speed of a transfer"
            diagnostics.refuse(Location(times.file), message, SPEED_OPTION)
            return times
    uses_speed = options.speed_kmh and (has_coordinates or (table and DISTANCE in table.fields))
    if source and not uses_speed and (options.speed_kmh or options.handling_hours):
        message = "has no distances or coordinates that need a speed or a handling time"
        diagnostics.warn(Location(times.file), f"{message}, so those are not used")
    return _with_times(times, routes, options, diagnostics)


def _why_needed(ids: Sequence[str]) -> str:
    names = listed([quoted(name) for name in ids])
    return f", since there are several warehouses: {names}" if len(ids) > 1 else ""


def _with_times(
    times: TransferTimes, routes: Sequence[Route], options: Options, diagnostics: Diagnostics
) -> TransferTimes:
    ids = times.ids
    if diagnostics.fatal and not ids:
        return times
    if not 0 < len(ids) <= limits.MAX_WAREHOUSES:
        diagnostics.refuse(
            Location(times.file),
            f"names {len(ids):,} warehouses; it needs 1 to {limits.MAX_WAREHOUSES}",
        )
        return times
    given = _by_direction(routes, diagnostics)
    hours = dict(_hours_by_distance(times.places, options))
    hours |= {(to, source): route.hours for (source, to), route in given.items()}
    hours |= {direction: route.hours for direction, route in given.items()}
    missing = [pair for pair in itertools.combinations(ids, 2) if pair not in hours]
    if missing and routes:
        _refuse_missing(missing, routes, diagnostics)
    elif missing and not diagnostics.fatal:
        lost = [quoted(name) for name, place in times.places.items() if place.latitude is None]
        diagnostics.refuse(Location(times.file), f"has no coordinates for {listed(lost)}; add them")
    _check_one_way_zeros(given, math.comb(len(ids), 2), diagnostics)
    if diagnostics.fatal:
        return times
    warehouses = [Warehouse(one, [hours.get((one, to)) or 0.0 for to in ids]) for one in ids]
    return dataclasses.replace(times, warehouses=tuple(warehouses))


def _hours_by_distance(
    places: Mapping[str, Place], options: Options
) -> Iterator[tuple[tuple[str, str], float | None]]:
    if options.speed_kmh:
        for one, other in itertools.combinations(places, 2):
            if (km := distance_km(places[one], places[other])) is not None:
                yield (one, other), options.transfer_hours(km)
                yield (other, one), options.transfer_hours(km)


def _refuse_missing(
    missing: Sequence[tuple[str, str]], routes: Sequence[Route], diagnostics: Diagnostics
) -> None:
    """Name each gap at the warehouse that has most, since a misspelt name lacks nearly all."""
    gaps = Counter(name for pair in missing for name in pair)
    lacking: dict[str, list[str]] = {}
    for pair in missing:
        name, other = sorted(pair, key=lambda name: -gaps[name])
        lacking.setdefault(name, []).append(other)
    rows = {
        name: route.place.row
        for route in reversed(routes)
        for name in (route.destination, route.source)
    }
    for name, others in lacking.items():
        diagnostics.refuse(
            Location(routes[0].place.file, rows.get(name)),
            f"{quoted(name)} has no time to or from {listed([quoted(each) for each in others])}; "
            "every two warehouses need one, so add it or correct a misspelt name",
        )


def _check_one_way_zeros(
    given: Mapping[tuple[str, str], Route], pair_count: int, diagnostics: Diagnostics
) -> None:
    """Half a matrix is often padded with zeros, which would make every loan one way instant."""
    zeros = [
        route
        for route in given.values()
        if route.hours == 0 and given.get((route.destination, route.source), route).hours
    ]
    if zeros:
        pairs = listed(
            [f"{quoted(route.source)} to {quoted(route.destination)}" for route in zeros]
        )
        note = diagnostics.refuse if len(zeros) == pair_count > 1 else diagnostics.warn
        note(
            zeros[0].place,
            f"the time is 0 from {pairs}, but not back; "
            "where one direction stands for both, leave the other empty",
        )


def _by_direction(
    routes: Sequence[Route], diagnostics: Diagnostics
) -> dict[tuple[str, str], Route]:
    given: dict[tuple[str, str], Route] = {}
    for route in routes:
        first = given.setdefault((route.source, route.destination), route)
        if route.source == route.destination and route.hours:
            diagnostics.refuse(
                route.place, f"is the time from {quoted(route.source)} to itself; enter 0"
            )
        elif first.hours != route.hours and None not in (first.hours, route.hours):
            diagnostics.refuse(
                route.place,
                f"row {first.place.row} gives another time from {quoted(route.source)} to "
                f"{quoted(route.destination)}; keep one",
            )
    return given

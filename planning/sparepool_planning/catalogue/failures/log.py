"""Puts the entries of the failures table on one clock, within the period observed."""

import datetime as dt
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sparepool.internal.checks import listed
from sparepool_planning.catalogue.columns import DATE, FAILED, PART, WAREHOUSE
from sparepool_planning.catalogue.diagnostics import (
    OBSERVED_FROM_OPTION,
    Location,
    rows_listed,
)
from sparepool_planning.catalogue.failures import periods
from sparepool_planning.catalogue.failures.entries import NO_PART, Entries, EntryReader, Integers
from sparepool_planning.catalogue.failures.returns import without_returns
from sparepool_planning.catalogue.joins import RowJoiner
from sparepool_planning.catalogue.options import Options
from sparepool_planning.catalogue.tables.table import Table
from sparepool_planning.catalogue.tables.values import is_blank
from sparepool_planning.catalogue.text.dates import DAY, Span, today
from sparepool_planning.demand import FailureLog, PartLog
from sparepool_planning.output import figures

_DAY_SECONDS = 86_400
# Under a season of rarely failing equipment, the first and last failure say little of the period.
_SHORT_DAYS = 90
# A silence is reported if it is longer than any holiday, and chance gives it to one log in 1,000.
_GAP_DAYS = 31
_GAP_CHANCE = 1e-3


def read_failure_log(
    table: Table, joiner: RowJoiner, warehouses: Sequence[str], options: Options
) -> FailureLog | None:
    """Read the failures table. Return None if it has errors that leave no log."""
    needed = (PART, WAREHOUSE, FAILED if table.is_matrix else DATE)
    if not all(table.fields.get(column) for column in needed):
        return None
    reader = EntryReader(table, joiner, warehouses)
    entries = reader.read(options.date_order)
    if entries is None:
        return None
    builder = _LogBuilder(table, options)
    if table.is_matrix:
        entries = replace(entries, spans=periods.widened(entries.spans))
    if any(span.end - span.start > DAY for span in entries.spans):
        pairs = zip(entries.parts.tolist(), entries.warehouses.tolist(), strict=True)
        equipped = reader.equipped or dict.fromkeys(pair for pair in pairs if pair[0] != NO_PART)
        return builder.of_periods(entries, equipped)
    return builder.of_dated_rows(entries)


class _LogBuilder:
    def __init__(self, table: Table, options: Options) -> None:
        self._table = table
        self._diagnostics = table.diagnostics
        self._place = Location(table.grid.name)
        first, last = options.observed_from, options.observed_to
        self._first = first and dt.date.fromordinal(first.toordinal())
        self._end = last and dt.date.fromordinal(last.toordinal() + 1)
        self._is_stated = bool(first or last)
        # It may already be tomorrow where the failures were recorded.
        self._future = max(today() + 2 * DAY, self._end or dt.date.min)
        if last and last.toordinal() > today().toordinal():
            self._warn(
                f"the period observed ends in the future, on {last}, so rates may be too low"
            )

    def of_dated_rows(self, entries: Entries) -> FailureLog | None:
        moments = _moments(entries)
        is_future = moments >= self._future.toordinal() * _DAY_SECONDS
        entries = self._without(entries, is_future, "are dated in the future", may_be_slips=True)
        entries = without_returns(entries, moments[~is_future], self._place, self._diagnostics)
        days = _moments(entries) // _DAY_SECONDS
        first = self._first.toordinal() if self._first else int(days.min(initial=2**31))
        end = self._end.toordinal() if self._end else int(days.max(initial=0)) + 1
        is_outside = (days < first) | (days >= end)
        entries = self._without(entries, is_outside, "are outside the period observed")
        if not len(entries.rows):
            return self._refuse_empty()
        self._note_coverage(np.unique(days[~is_outside]), first, end)
        entries = entries.where(entries.parts != NO_PART)
        return FailureLog(
            start=dt.datetime.fromordinal(first),
            end=dt.datetime.fromordinal(end),
            parts=_by_part(entries, _moments(entries) - first * _DAY_SECONDS, ()),
            is_period_stated=self._is_stated,
        )

    def of_periods(
        self, entries: Entries, equipped: Iterable[tuple[int, int]]
    ) -> FailureLog | None:
        spans = self._spans_of_one_length(entries.spans)
        observed = spans and self._observed(entries, spans)
        if not observed:
            return None if self._diagnostics.fatal else self._refuse_empty()
        entries = entries.where(np.array([span in spans for span in entries.spans])[entries.dates])
        entries = without_returns(entries, _moments(entries), self._place, self._diagnostics)
        hours = periods.period_hours(observed[0])
        numbers = {span: number for number, span in enumerate(observed)}
        period = np.array([numbers.get(span, -1) for span in entries.spans])[entries.dates]
        kept = (period >= 0) & (entries.parts != NO_PART) & (entries.quantities > 0)
        return FailureLog(
            start=_midnight(observed[0].start),
            end=_midnight(observed[-1].end),
            parts=_by_part(entries.where(kept), period[kept] * hours * 3600, equipped),
            periods=tuple(_midnight(span.start) for span in observed),
            period_hours=hours,
            is_period_stated=self._is_stated,
        )

    def _spans_of_one_length(self, spans: Sequence[Span]) -> set[Span]:
        """Return the table's periods, without the columns that total them, such as years."""
        shortest = min(spans, key=periods.period_hours)
        kept = [s for s in spans if periods.period_hours(s) == periods.period_hours(shortest)]
        totals = sorted(set(spans) - set(kept))
        covers_others = all(any(t.start <= s.start < t.end for s in kept) for t in totals)
        is_one_day = shortest.end - shortest.start == DAY
        if totals and (is_one_day or not (self._table.is_matrix and covers_others)):
            self._diagnostics.refuse(
                self._place,
                f"mixes periods of different lengths, such as {periods.period_name(shortest)} and "
                f"{periods.period_name(totals[0])}; give all failures in the same way",
            )
            return set()
        if self._table.is_matrix and len(set(kept)) < len(kept):
            twice = periods.period_name(next(span for span in kept if kept.count(span) > 1))
            self._diagnostics.refuse(self._place, f"has two columns for {twice}; keep one")
            return set()
        self._note_periods(totals, "are taken for totals of the other columns, and are not used")
        return set(kept)

    def _observed(self, entries: Entries, spans: set[Span]) -> list[Span]:
        """Choose the periods that count. An empty one counts, unless the table writes its zeros."""
        # A period that has not ended has had only some of its failures.
        latest = max(today() + DAY, self._end or dt.date.min)
        ended = {span for span in spans if span.end <= latest}
        self._note_periods(spans - ended, "have not ended, so they are left out")
        if not ended:
            return []
        first, end = self._first or min(ended).start, self._end or max(ended).end
        covered = list(periods.periods_between(min(ended), first, end))
        self._note_periods(ended - set(covered), "are outside the period observed, and left out")
        filled = {entries.spans[date] for date in np.unique(entries.dates).tolist()}
        gaps = [span for span in covered if span not in filled]
        if not (entries.quantities == 0).any():
            self._note_periods(gaps, "have no figures, and are counted as having no failures")
            return covered
        self._note_periods(gaps, "have no figures, not even a 0, so they are left out as gaps")
        self._note_empty_cells([span in filled and span in covered for span in entries.spans])
        return [span for span in covered if span in filled]

    def _note_empty_cells(self, is_used: Sequence[bool]) -> None:
        if self._table.is_matrix:
            fields = zip(self._table.fields[FAILED], is_used, strict=True)
            used = [field.index for field, is_kept in fields if is_kept]
            lines = self._table.lines
            if rows := [n.number for n in lines if any(map(is_blank, map(n.cell, used)))]:
                self._warn(
                    f"the empty cells of {rows_listed(rows)} are counted as no failures; "
                    "if a part was not in service then, its fitted rate is too low"
                )

    def _note_coverage(self, days: Integers, first: int, end: int) -> None:
        if not self._is_stated and end - first < _SHORT_DAYS:
            self._diagnostics.warn(
                self._place,
                f"the rows span only {figures.count(end - first, 'day')}, which is taken as "
                "the period observed; if the log began earlier the rates are too high, so give "
                "its first day",
                OBSERVED_FROM_OPTION,
            )
        edges = np.concatenate([[first - 1], days, [end]])
        longest = int(np.argmax(np.diff(edges)))
        start, stop = int(edges[longest]) + 1, int(edges[longest + 1])
        # The chance that any of the intervals between random days is this long.
        chance = (len(days) + 1) * math.pow(1 - (stop - start) / (end - first), len(days))
        if stop - start > _GAP_DAYS and chance < _GAP_CHANCE:
            self._diagnostics.warn(
                self._place,
                f"has a gap: no row is dated from {dt.date.fromordinal(start)} to "
                f"{dt.date.fromordinal(stop - 1)}. That time is counted as having no failures, so "
                "if rows are missing the rates are too low; add them, or state the period observed",
                OBSERVED_FROM_OPTION,
            )

    def _without(
        self,
        entries: Entries,
        dropped: NDArray[np.bool_],
        reason: str,
        *,
        may_be_slips: bool = False,
    ) -> Entries:
        if not dropped.any():
            return entries
        rows = rows_listed(np.unique(entries.rows[dropped]).tolist())
        message = f"these {reason}, and are left out: {rows}"
        self._diagnostics.warn(self._place, message, omits_failures=may_be_slips)
        return entries.where(~dropped)

    def _note_periods(self, spans: Iterable[Span], fate: str) -> None:
        if names := [periods.period_name(span) for span in sorted(spans)]:
            self._warn(f"these periods {fate}: {listed(names)}")

    def _warn(self, message: str) -> None:
        self._diagnostics.warn(self._place, message)

    def _refuse_empty(self) -> FailureLog | None:
        self._diagnostics.refuse(
            self._place, "has no usable row within the period observed; check the dates"
        )
        return None


def _moments(entries: Entries) -> Integers:
    """Return each entry's time in seconds, counted as `date.toordinal` counts days."""
    days = np.array([span.start.toordinal() for span in entries.spans], np.int64)
    return days[entries.dates] * _DAY_SECONDS + entries.times


def _midnight(day: dt.date) -> dt.datetime:
    return dt.datetime.combine(day, dt.time())


def _by_part(
    entries: Entries, seconds: Integers, equipped: Iterable[tuple[int, int]]
) -> dict[str, PartLog]:
    """Split the entries by part. Each equipped warehouse gets an entry of no spares at time 0."""
    marks = np.array([(*pair, 0, 0) for pair in equipped], np.int64).reshape(-1, 4).T
    columns = np.hstack([marks, [entries.parts, entries.warehouses, seconds, entries.quantities]])
    parts, warehouses, seconds, quantities = columns[:, np.lexsort((columns[2], columns[0]))]
    cuts = np.searchsorted(parts, np.arange(len(entries.part_ids) + 1))
    return {
        part: PartLog(seconds[start:end], warehouses[start:end], quantities[start:end])
        for part, start, end in zip(entries.part_ids, cuts, cuts[1:], strict=False)
    }

"""Checks on user input that collect every fault, each under its field's path."""

import difflib
import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from numbers import Integral, Real

from sparepool.errors import InvalidInputError, Violation
from sparepool.internal import limits

# A status travels in gRPC's trailers, which hold only 8 KiB.
_MAX_REPORTED = 10
_MAX_QUOTED = 60
# Enough to show a pattern, and few enough to keep a message to a line or two.
_NAMES_LISTED = 10


def quoted(value: object) -> str:
    """Show a user's value in a message: short, on one line, with control characters escaped."""
    text = str(value)
    if len(text) > _MAX_QUOTED:
        text = text[:_MAX_QUOTED] + "…"
    escaped = json.dumps(text, ensure_ascii=False)
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in escaped)


def listed(names: Sequence[str]) -> str:
    """Join the first few names, and count the rest."""
    rest = len(names) - _NAMES_LISTED
    return ", ".join(names[:_NAMES_LISTED]) + (f" and {rest:,} more" if rest > 0 else "")


def suggestion(value: str, known: Iterable[str]) -> str:
    """Return '; did you mean "X"?' if a known name is close to the value, else nothing."""
    by_folded = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(value[: limits.MAX_TEXT_LENGTH].casefold(), by_folded, n=1)
    return f"; did you mean {quoted(by_folded[close[0]])}?" if close else ""


@contextmanager
def within(parent: str) -> Iterator[None]:
    """Put `parent.` before the path of every fault raised inside."""
    try:
        yield
    except InvalidInputError as error:
        faults = error.violations or (Violation("", str(error)),)
        raise type(error).of(
            Violation(f"{parent}.{fault.field}" if fault.field else parent, fault.description)
            for fault in faults
        ) from None


class Checks:
    """Collects faults, then raises them together. Each check returns whether it passed."""

    def __init__(self) -> None:
        self._faults: list[Violation] = []

    def fail(self, field: str, description: str) -> bool:
        self._faults.append(Violation(field, description))
        if len(self._faults) == _MAX_REPORTED:
            self.finish()
        return False

    @property
    def passed(self) -> bool:
        return not self._faults

    def finish(self) -> None:
        if self._faults:
            raise InvalidInputError.of(self._faults)

    def number(
        self, field: str, value: object, *, positive: bool = False, most: float = limits.MAX_NUMBER
    ) -> bool:
        if type(value) is float and limits.MIN_POSITIVE <= value <= most:
            return True
        if value is None:
            return self.fail(field, "is required")
        if isinstance(value, bool) or not isinstance(value, float | Real):
            return self.fail(field, f"must be a number, not {quoted(value)}")
        try:
            number = float(value)
        except OverflowError:
            number = math.inf
        if not math.isfinite(number):
            return self.fail(field, f"must be a finite number, not {number}")
        if positive and number <= 0:
            return self.fail(field, f"must be above zero, not {number:g}")
        if positive and number < limits.MIN_POSITIVE:
            return self.fail(field, f"must be at least {limits.MIN_POSITIVE:g}, not {number:g}")
        if number < 0:
            return self.fail(field, f"must not be negative, but is {number:g}")
        if number > most:
            return self.fail(field, f"must be at most {most:,.12g}, not {number:,.12g}")
        return True

    def count(self, field: str, value: object, *, most: int, least: int = 0) -> bool:
        if type(value) is int and least <= value <= most:
            return True
        if not self.number(field, value, most=most):
            return False
        if not isinstance(value, Integral):
            return self.fail(field, f"must be a whole number, not {value}")
        return int(value) >= least or self.fail(field, f"must be at least {least}, not {value}")

    def availability(self, field: str, value: float) -> bool:
        if not self.number(field, value, positive=True):
            return False
        if value < 1:
            return True
        hint = (
            f"for {value:g}% write {value / 100:.10g}"
            if 1 < value < 100
            else "no amount of stock can prevent every wait"
        )
        return self.fail(field, f"must be a share below 1, not {value:g} ({hint})")

    def text(
        self,
        field: str,
        value: object,
        *,
        required: bool = False,
        longest: int = limits.MAX_TEXT_LENGTH,
    ) -> bool:
        if not isinstance(value, str):
            return self.fail(field, f"must be text, not {quoted(value)}")
        if required and not value.strip():
            return self.fail(field, "must not be only spaces" if value else "is required")
        if len(value) > longest:
            return self.fail(field, f"has {len(value):,} characters; the limit is {longest:,}")
        if "\0" in value:
            return self.fail(field, "must not contain a NUL character")
        if not value.isascii() and any("\ud800" <= char <= "\udfff" for char in value):
            return self.fail(field, "is not valid Unicode")
        return True

    def size(self, field: str, size: int, *, most: int) -> bool:
        return size <= most or self.fail(field, f"has {size:,} entries; the limit is {most:,}")

    def mapping(self, field: str, entries: Mapping[str, str]) -> None:
        """Check labels or options."""
        if self.size(field, len(entries), most=limits.MAX_LABELS):
            for key, value in entries.items():
                if self.text(f"{field} key {quoted(key)}", key, required=True):
                    self.text(f"{field}[{quoted(key)}]", value)

    def stock(self, field: str, stock: Sequence[int], warehouse_count: int) -> None:
        if len(stock) != warehouse_count:
            self.fail(
                field, f"needs one number for each warehouse: {warehouse_count}, not {len(stock)}"
            )
            return
        if set(map(type, stock)) == {int} and min(stock) >= 0 and sum(stock) <= limits.MAX_SPARES:
            return
        valid = [
            self.count(f"{field}[{index}]", spares, most=limits.MAX_SPARES)
            for index, spares in enumerate(stock)
        ]
        if all(valid) and (total := sum(stock)) > limits.MAX_SPARES:
            self.fail(field, f"has {total:,} spares in all; the limit is {limits.MAX_SPARES:,}")

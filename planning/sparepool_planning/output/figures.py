"""Numbers, times and states, as a planner reads them."""

import math
from datetime import datetime
from enum import Enum

from sparepool import CurvePoint, FleetCurvePoint, JobResult, Solution, SolutionStatus

ABSENT = "-"


def money(amount: float) -> str:
    return f"{amount:z,.2f}"


def money_change(amount: float) -> str:
    return f"{amount:+z,.2f}"


def number(value: float, digits: int = 3) -> str:
    """At least this many significant digits, and an exponent only for the very small."""
    if abs(value) < 1e-4:
        return f"{value:.{digits}g}"
    return f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"


def share(value: float) -> str:
    """A percentage that is never rounded to all or nothing."""
    if 0 < value < 0.001:
        return "<0.1%"
    return ">99.9%" if 0.999 < value < 1 - 1e-12 else f"{value:.1%}"


def target(value: float) -> str:
    return f"{value * 100:.12g}%"


def availability(value: float, goal: float | None = None) -> str:
    """A percentage with enough digits to tell it from 100%, and from the target."""
    marks = (1.0,) if goal is None else (1.0, goal)
    nearest = min((abs(value - mark) for mark in marks if mark != value), default=1.0)
    decimals = min(max(3, -1 - math.floor(math.log10(nearest))), 10)
    return f"{value:.{decimals}%}"


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def moment(time: datetime | None) -> str:
    """In the local time zone, and in a form that the date options accept."""
    return f"{time.astimezone():%Y-%m-%d %H:%M}" if time else ABSENT


def word(member: Enum) -> str:
    return member.name.lower().replace("_", "-")


def status(answer: Solution | CurvePoint | FleetCurvePoint) -> str:
    """The status in a word, or for an unproved allocation its gap."""
    if answer.unchecked:
        return "unchecked"
    if answer.status is SolutionStatus.FEASIBLE:
        return f"gap {share(answer.gap)}"
    return word(answer.status)


def contract_status(result: JobResult) -> str:
    """The status in a word. "feasible" would promise too much of an unchecked plan."""
    return "unchecked" if result.unchecked else word(result.status)

"""The sentences that the terminal, the spreadsheets and the report all use for a plan."""

from collections.abc import Iterator

from sparepool_cli import figures
from sparepool_cli.planning.results import Plan, Planned


def amount(value: float, currency: str) -> str:
    """Money with its currency, and with cents only where they matter."""
    digits = f"{abs(value):,.{0 if abs(value) >= 100 or not value else 2}f}"
    sign = "−" if value <= -0.005 else ""
    return f"{sign}{currency}{' ' if currency.isalpha() else ''}{digits}"


def findings(plan: Plan) -> Iterator[str]:
    """What a reader must know to take the totals rightly."""
    if plan.planned:
        yield _proof(plan)
    if estimated := sum(not part.evaluation.exact for part in plan.planned):
        yield f"The figures of {_parts(estimated)} are estimates, not exact."
    if short := [part for part in plan.planned if part.misses_target_today]:
        yield _shortfall(short, plan.catalogue.currency)
    if idle := sum(part.is_no_better_than_today for part in plan.planned):
        yield f"For {_parts(idle)}, today's stock meets the target and costs no more: keep it."
    if unknown := sum(bool(part.today_fault) for part in plan.planned):
        yield f"The saving leaves out {_parts(unknown)} whose stock today could not be evaluated."
    if plan.unplanned:
        yield f"The totals leave out {_parts(len(plan.unplanned))} that could not be planned."


def remark(part: Planned) -> str:
    """What a reader must know about one part's comparison with today."""
    if part.today_fault:
        return f"Today's stock could not be evaluated: {part.today_fault}"
    if part.is_no_better_than_today:
        return "Today's stock meets the target and costs no more than this plan: keep it."
    if part.misses_target_today:
        dearer = ", and meeting it costs more" if (part.saving or 0.0) < 0 else ""
        return f"Today's stock misses the target{dearer}."
    return ""


def _proof(plan: Plan) -> str:
    proved, planned = plan.proved_count, len(plan.planned)
    if proved == planned:
        return "Every planned part meets its target, at a cost proved to be the least possible."
    return (
        f"Every planned part meets its target, {proved:,} of {planned:,} at a cost proved to be "
        f"the least possible. A longer search could save {figures.share(plan.gap)} at most."
    )


def _shortfall(short: list[Planned], currency: str) -> str:
    text = f"Today's stock misses the target for {_parts(len(short))}."
    if extra := [-part.saving for part in short if part.saving and part.saving < 0]:
        text += f" For {_parts(len(extra))}, meeting it adds {amount(sum(extra), currency)} a year."
    return text


def _parts(count: int) -> str:
    return figures.count(count, "part")

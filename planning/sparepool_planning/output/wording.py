"""The sentences that the terminal, the spreadsheets and the report all use for a plan."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

from sparepool import Job, JobResult, SolutionStatus
from sparepool_planning.actions import SLOW_PAYBACK_YEARS, Action, Verb
from sparepool_planning.demand.wording import basis
from sparepool_planning.output import figures, notation
from sparepool_planning.part_results import PlannedPart
from sparepool_planning.results import Plan

# From this many places on, "1 each for A, B, C" is shorter than a count for each.
_MANY_PLACES = 3
# One warehouse's share of the downtime is small, so its availability needs a further decimal.
_WAREHOUSE_DECIMALS = 3


def progress(job: Job, currency: str = "") -> str:
    """One line on how far a running job has come."""
    if job.contract is None:
        return f"{job.succeeded_count + job.failed_count:,} of {job.part_count:,} parts planned"
    so_far = job.progress
    if so_far is None:
        return f"planning {_parts(job.part_count)} together"
    if so_far.best_cost is None:
        return f"round {so_far.round}, no plan meets the contract yet"
    best = f"round {so_far.round}, best plan {notation.money(so_far.best_cost, currency)} a year"
    if job.contract.budget_per_year is None:
        return f"{best}, none can cost less than {notation.money(so_far.lower_bound, currency)}"
    reached = notation.percentage(so_far.best_availability or 0.0)
    bound = notation.percentage(1 / (1 + so_far.lower_bound))
    return f"{best} for {reached} available, none can pass {bound}"


def headline(plan: Plan) -> str:
    """The sentence that leads every plan: the availability of all its parts together."""
    if plan.availability is None:
        return "No part has a plan."
    count = len(plan.planned)
    subject = f"The {count:,} planned parts" if plan.unplanned else f"All {count:,} parts"
    subject = f"{subject} together are" if count > 1 else "The one planned part is"
    today = plan.availability_today
    before = "" if today is None else f", against {fleet_availability(plan, today)} today"
    return f"{subject} available {fleet_availability(plan, plan.availability)} of the time{before}."


def fleet_availability(plan: Plan, value: float) -> str:
    """An availability of all parts, never rounded across the contract's target for it."""
    contract = plan.catalogue.contract
    goals = [
        target.availability or 0.0
        for target in (contract.targets if contract else ())
        if not (target.items or target.warehouses or (target.machines or 1) > 1)
    ]
    return notation.percentage(value, max(goals, default=0.0))


def warehouse_availability(value: float | None) -> str:
    return (
        figures.ABSENT if value is None else notation.availability(value, 0.0, _WAREHOUSE_DECIMALS)
    )


def title(plan: Plan) -> str:
    return (plan.job.name if plan.job else "") or plan.catalogue.name


def provenance(plan: Plan) -> str:
    """What was planned, when and by whom, and who approved it."""
    facts = [_parts(len(plan.parts)), figures.count(len(plan.catalogue.warehouses), "warehouse")]
    if job := plan.job:
        facts.insert(0, plan.catalogue.name if job.name else "")
        author = f" by {job.author}" if job.author else ""
        facts.append(f"planned {figures.moment(job.create_time)}{author}")
        if approval := job.approval:
            facts.append(f"approved {figures.moment(approval.create_time)} by {approval.approver}")
    return " · ".join(filter(None, facts))


def alerts(plan: Plan) -> Iterator[str]:
    """What belongs beside the headline, because the plan may not be what was asked for."""
    catalogue = plan.catalogue
    if catalogue.changes:
        yield " ".join(("This is a what-if, and so are the figures for today.", *catalogue.changes))
    if catalogue.contract and not plan.planned:
        yield no_contract_plan(plan)
    elif plan.unplanned and plan.planned:
        yield (
            f"The totals leave out {_parts(len(plan.unplanned))} that could not be planned, so "
            "the true availability is lower and the true cost is higher."
        )
    if plan.planned and (rows := catalogue.unmatched_demand_rows):
        yield (
            f"The plan leaves out {figures.count(rows, 'row')} of demand without a known part. "
            "A planned part that such a row belongs to may miss its target."
        )
    yield from _unchecked(plan)
    for problem in catalogue.diagnostics:
        if problem.ignores_requirement:
            yield f"A target or limit may have been ignored. {problem.place}: {problem.message}"
        elif problem.omits_failures and plan.planned:
            yield f"Some fitted rates may be too low. {problem.place}: {problem.message}"


def approval_warnings(plan: Plan) -> Iterator[str]:
    """What whoever approves a plan must know, because it may not be fit to be in force."""
    catalogue = plan.catalogue
    if catalogue.changes:
        lead = "This plan is a what-if: it was made for changed figures, not the catalogue's own."
        yield " ".join((lead, *catalogue.changes))
    if catalogue.failure_log and catalogue.failure_log.replay_from:
        yield "This plan is a replay: it was made without the later failures in the log."
    yield from _unchecked(plan)


def _unchecked(plan: Plan) -> Iterator[str]:
    if count := sum(part.solution.unchecked for part in plan.planned):
        yield (
            f"The figures of {_parts(count)} are unchecked estimates: time ran out before a "
            "simulation could confirm them, so a target may be missed. Plan again with a longer "
            "time limit."
        )
    elif plan.result and plan.result.unchecked:
        yield (
            "The plan is unchecked: a target allows so few delays that no simulation was long "
            "enough to confirm it, so it may be missed. Relax it, or try a longer time limit."
        )


def no_contract_plan(plan: Plan) -> str:
    """Why a contract has no plan."""
    if plan.result is None:
        causes = (part.reason for part in plan.unplanned if part.status == "failed")
        cause = next(causes, "its job was cancelled")
        return f"The contract was not planned: {cause}"
    return plan.result.message


def steps(actions: Iterable[Action], *, mark_slow: bool = False) -> Iterator[str]:
    """One phrase for all that is bought, one for all released, and one for each sender's moves."""
    groups: dict[tuple[Verb, str], list[Action]] = defaultdict(list)
    for action in actions:
        groups[action.verb, action.source if action.verb == "move" else ""].append(action)
    for (verb, sender), group in groups.items():
        spares = {each.destination or each.source: each.quantity for each in group}
        phrase = f"{verb} {sum(spares.values()):,}" + (f" from {sender}" if sender else "")
        link = {"buy": "for", "move": "to", "release": "from"}[verb]
        phrase += (
            f": {_shares(spares, link)}" if len(group) > 1 else f" {link} {next(iter(spares))}"
        )
        slow = sum(each.quantity for each in group if each.is_slow_to_repay)
        yield f"{phrase} ({slow:,} slow to repay)" if slow and mark_slow else phrase


def _shares(spares: Mapping[str, int], link: str) -> str:
    """Such as "2 for Leipzig, 1 for München". Many places with one spare each are joined."""
    singles = [place for place, count in spares.items() if count == 1]
    if len(singles) < _MANY_PLACES:
        return ", ".join(f"{count:,} {link} {place}" for place, count in spares.items())
    others = (f"{count:,} {link} {place}" for place, count in spares.items() if count > 1)
    return ", ".join((*others, f"1 each {link} {', '.join(singles)}"))


def destinations(spares: Mapping[str, int]) -> str:
    return _shares(spares, "for")


def findings(plan: Plan) -> Iterator[str]:
    """What a reader must know to interpret the totals."""
    if plan.planned:
        claim = _contract_proof(plan, plan.result) if plan.result else _proof(plan)
        if _leaves_out_demand(plan):
            claim = f"For the demand that it includes, {claim[0].lower()}{claim[1:]}"
        yield claim
    yield from _estimates(plan)
    if plan.catalogue.failure_log and not plan.replay:
        yield basis(plan.catalogue.failure_log)
    if doubtful := sum(bool(each.part.fit and each.part.fit.cautions) for each in plan.planned):
        yield f"The history of {_parts(doubtful)} may be a poor guide: see their cautions."
    if short := [part for part in plan.planned if part.misses_target_today]:
        yield _shortfall(short, plan.catalogue.currency)
    if outside := sum(part.breaks_limits_today for part in plan.planned):
        yield f"Today's stock is outside the stock limits for {_parts(outside)}."
    if idle := sum(part.is_no_better_than_today for part in plan.planned):
        yield f"For {_parts(idle)}, today's stock meets the target and costs no more: keep it."
    if unknown := sum(bool(part.today_error) for part in plan.planned):
        yield f"The saving leaves out {_parts(unknown)} whose stock today could not be evaluated."
    if slow := [each for part in plan.planned for each in part.actions if each.is_slow_to_repay]:
        text = f"{figures.count(len(slow), 'move')} "
        text += f"would take more than {SLOW_PAYBACK_YEARS} years to repay"
        if needed := sum(each.is_needed for each in slow):
            yield f"{text}; a target or a stock limit needs {needed:,} of those."
        else:
            yield f"{text}."


def _leaves_out_demand(plan: Plan) -> bool:
    catalogue = plan.catalogue
    return bool(catalogue.unmatched_demand_rows) or any(
        problem.omits_failures for problem in catalogue.diagnostics
    )


def _estimates(plan: Plan) -> Iterator[str]:
    checked = [
        p.evaluation for p in plan.planned if not (p.evaluation.exact or p.solution.unchecked)
    ]
    simulated = sum(each.lateral_wait_interval is not None for each in checked)
    if simulated:
        yield f"The figures of {_parts(simulated)} are estimates by simulation, not exact."
    if estimated := len(checked) - simulated:
        yield f"The figures of {_parts(estimated)} are estimates that no simulation has checked."
    if estimated := sum(not part.today.exact for part in plan.planned if part.today):
        yield f"The saving on {_parts(estimated)} is an estimate."


def payback(plan: Plan) -> str:
    """When the yearly saving has repaid the purchases and moves, or why that is not known."""
    if plan.payback_years is not None:
        return notation.years(plan.payback_years)
    if plan.purchase_cost is None:
        return "not known without a unit_price for each part to buy"
    return "not known" if plan.availability_today is None else "nothing to repay"


def part_note(part: PlannedPart) -> str:
    """What a reader must know about one part's figures and its comparison with today."""
    unchecked = "The figures are unchecked estimates." if part.solution.unchecked else ""
    return " ".join(filter(None, (unchecked, _today_note(part))))


def _today_note(part: PlannedPart) -> str:
    if part.today_error:
        return f"Today's stock could not be evaluated: {part.today_error}"
    if part.is_no_better_than_today:
        return "Today's stock meets the target and costs no more than this plan: keep it."
    if part.misses_target_today:
        dearer = ", and meeting it costs more" if (part.saving or 0.0) < 0 else ""
        return f"Today's stock misses the target{dearer}."
    return "Today's stock is outside the stock limits." if part.breaks_limits_today else ""


def move_note(move: Action, part: PlannedPart) -> str:
    """Say if a move is slow to repay, and whether it can be left out. Most need no note."""
    if move.serves_contract:
        return "The contract needs this move."
    if move.payback_years is None or not move.is_slow_to_repay:
        return ""
    time = notation.years(move.payback_years)
    text = "never repays its cost" if time == "never" else f"takes {time} to repay"
    text = f"The move from {move.source} to {move.destination} {text}"
    if move.is_needed:
        return f"{text}, but the target or a stock limit needs it."
    if part.is_under_contract:
        return f"{text}, and the contract does not seem to need this one."
    verb = "estimated to be met" if part.solution.unchecked else "met"
    return f"{text}, and the target is still {verb} if this one is left out."


def _meets(plan: Plan) -> str:
    """An estimate can only be said to meet a target as far as it goes."""
    is_sure = all(map(_is_confirmed, plan.planned)) and not (plan.result and plan.result.unchecked)
    return "meets" if is_sure else "is estimated to meet"


def _is_confirmed(part: PlannedPart) -> bool:
    # Only "auto" holds a simulation's whole confidence interval to the target.
    is_simulated = part.evaluation.lateral_wait_interval is not None
    is_checked = is_simulated and part.solution.settings.evaluator == "auto"
    return (part.evaluation.exact or is_checked) and not part.solution.unchecked


def _proof(plan: Plan) -> str:
    proved, planned = plan.proved_count, len(plan.planned)
    start = f"Every planned part {_meets(plan)} its own target"
    if proved == planned:
        return f"{start}, at a cost proved to be the least possible."
    most = notation.money(plan.possible_saving, plan.catalogue.currency)
    return (
        f"{start}, {proved:,} of {planned:,} at a cost proved to be the least possible. "
        f"A longer search could save at most {most} a year."
    )


def _contract_proof(plan: Plan, result: JobResult) -> str:
    currency, contract = plan.catalogue.currency, plan.catalogue.contract
    is_proved = result.status is SolutionStatus.OPTIMAL
    start = f"The plan {_meets(plan)} the contract"
    if any(part.solution.target_availability for part in plan.planned):
        start += " and the parts' own targets"
    if contract and contract.budget_per_year is not None:
        start += (
            f", within the budget of {notation.money(contract.budget_per_year, currency)} a year"
        )
        if is_proved:
            return f"{start}. It is proved that this money buys no more availability."
        bound = notation.percentage(1 / (1 + result.lower_bound))
        return f"{start}. No plan within it can pass an availability of {bound}."
    if is_proved:
        return f"{start}, at a cost proved to be the least possible."
    most = notation.money(result.total_cost - result.lower_bound, currency)
    return (
        f"{start}. A longer search could save at most {most} a year ({notation.bound(result.gap)})."
    )


def _shortfall(short: list[PlannedPart], currency: str) -> str:
    text = f"Today's stock misses the target for {_parts(len(short))}."
    if extra := [-part.saving for part in short if part.saving and part.saving < 0]:
        added = notation.money(sum(extra), currency)
        text += f" For {_parts(len(extra))}, meeting it adds {added} a year."
    return text


def _parts(count: int) -> str:
    return figures.count(count, "part")

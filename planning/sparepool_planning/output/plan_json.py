"""The plan as JSON. The names of the keys are part of the interface."""

import dataclasses
import json
from collections.abc import Iterable, Iterator
from typing import Any

from sparepool import Solution, to_dict
from sparepool_planning.output import wording
from sparepool_planning.part_results import PlannedPart, UnplannedPart
from sparepool_planning.results import Plan


def json_pieces(plan: Plan) -> Iterator[str]:
    """Yield the document an entry at a time, so that a large one is never in memory whole."""
    lists: dict[str, Iterable[object]] = {
        "solutions": (_solution_json(part.solution) for part in plan.parts if part.solution),
        "failed_parts": map(_failure_json, plan.unplanned),
    }
    if plan.catalogue.has_stock:
        lists["today"] = map(_today_json, plan.planned)
    yield "{" + ",".join(
        f'\n  "{key}": {json.dumps(value)}' for key, value in _totals(plan).items()
    )
    for key, entries in lists.items():
        yield f',\n  "{key}": ['
        for index, entry in enumerate(entries):
            yield f"{',' if index else ''}\n    {json.dumps(entry)}"
        yield "\n  ]"
    yield "\n}\n"


def _totals(plan: Plan) -> dict[str, object]:
    return {
        "job_id": plan.job.id if plan.job else None,
        "availability": plan.availability,
        "availability_today": plan.availability_today,
        "alerts": list(wording.alerts(plan)),
        "currency": plan.catalogue.currency,
        "result": _result_json(plan),
        "warehouses": [totals._asdict() for totals in plan.warehouses],
    } | ({"policies": dataclasses.asdict(plan.policies)} if plan.policies else {})


def _result_json(plan: Plan) -> dict[str, Any] | None:
    result: dict[str, Any] | None = to_dict(plan.job).get("result") if plan.job else None
    if result and result["unchecked"]:
        # Earlier releases stored an unchecked target as met.
        for target in result["targets"]:
            target["met"] = False
    return result


def _solution_json(solution: Solution) -> dict[str, Any]:
    """As `to_dict`, without the analysis. The warehouses skip protobuf, which is slow on lists."""
    evaluation = solution.evaluation
    if evaluation is None:
        return to_dict(solution)
    bare = dataclasses.replace(evaluation, warehouses=())
    data = to_dict(dataclasses.replace(solution, evaluation=bare, analysis=None))
    data["evaluation"]["warehouses"] = [vars(each) for each in evaluation.warehouses]
    return data


def _failure_json(part: UnplannedPart) -> dict[str, str]:
    return {"item": part.part.id, "status": part.status, "message": part.reason}


def _today_json(part: PlannedPart) -> dict[str, Any]:
    return {
        "item": part.part.id,
        "stock": part.part.stock_today,
        "availability": part.today.availability if part.today else None,
        "cost": vars(part.today.cost) if part.today else None,
        "saving": part.saving,
        "actions": [
            {"action": a.verb, "quantity": a.quantity, "from": a.source, "to": a.destination}
            for a in part.actions
        ],
        "note": wording.part_note(part),
    }

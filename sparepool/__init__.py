"""Sparepool: how many spares to own and where, when warehouses lend to each other.

The public surface is the names below, `sparepool.testing` and `sparepool.v1`.
"""

import importlib
from typing import TYPE_CHECKING

from sparepool.errors import (
    AuthenticationError,
    CancelledError,
    ConflictError,
    DeadlineError,
    EvaluatorError,
    InvalidInputError,
    NotFoundError,
    OverloadedError,
    PermissionDeniedError,
    PreconditionError,
    SparepoolError,
    TooLargeError,
    UnavailableError,
    Violation,
)
from sparepool.model import Costs, Demand, Instance, Stockout, Warehouse
from sparepool.results import (
    BrokenEvaluator,
    Comparison,
    ConfidenceInterval,
    CurvePoint,
    Evaluation,
    EvaluatorInfo,
    EvaluatorList,
    Failure,
    InputChange,
    Job,
    JobPart,
    JobState,
    OptionInfo,
    PartState,
    Progress,
    SearchSettings,
    Solution,
    SolutionStatus,
    StockChange,
    StoredInstance,
    WarehouseResult,
    YearlyCost,
)

if TYPE_CHECKING:
    from sparepool.client import Client
    from sparepool.files import parse_instance, read_instance, to_dict
    from sparepool.plugin import Evaluator, Host, Network, Option, Problem, Shares

__all__ = [
    "AuthenticationError",
    "BrokenEvaluator",
    "CancelledError",
    "Client",
    "Comparison",
    "ConfidenceInterval",
    "ConflictError",
    "Costs",
    "CurvePoint",
    "DeadlineError",
    "Demand",
    "Evaluation",
    "Evaluator",
    "EvaluatorError",
    "EvaluatorInfo",
    "EvaluatorList",
    "Failure",
    "Host",
    "InputChange",
    "Instance",
    "InvalidInputError",
    "Job",
    "JobPart",
    "JobState",
    "Network",
    "NotFoundError",
    "Option",
    "OptionInfo",
    "OverloadedError",
    "PartState",
    "PermissionDeniedError",
    "PreconditionError",
    "Problem",
    "Progress",
    "SearchSettings",
    "Shares",
    "Solution",
    "SolutionStatus",
    "SparepoolError",
    "StockChange",
    "Stockout",
    "StoredInstance",
    "TooLargeError",
    "UnavailableError",
    "Violation",
    "Warehouse",
    "WarehouseResult",
    "YearlyCost",
    "parse_instance",
    "read_instance",
    "to_dict",
]

# These bring in gRPC or numpy, which `sparepool --help` must not wait for.
_LAZY = {
    "client": ("Client",),
    "files": ("parse_instance", "read_instance", "to_dict"),
    "plugin": ("Evaluator", "Host", "Network", "Option", "Problem", "Shares"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _LAZY.items():
            if name in names:
                return getattr(importlib.import_module(f"sparepool.{module}"), name)
        raise AttributeError(f"module 'sparepool' has no attribute {name!r}")

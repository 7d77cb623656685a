"""An example evaluator plugin."""

from sparepool import Evaluator, Option, Problem, Shares


class Erlang(Evaluator):
    """Treats the warehouses as independent Erlang loss systems."""

    options = (Option("rounds", 3, "Times to pass on unmet demand.", minimum=1, maximum=100),)

    def evaluate(self, problem: Problem) -> Shares:
        network, size = problem.network, len(problem.stock)
        offered = list(network.loads)
        for _ in range(problem.options["rounds"]):
            problem.host.checkpoint()
            empty = list(map(erlang_loss, problem.stock, offered))
            offered, served_by = [0.0] * size, [[0.0] * size for _ in range(size)]
            for h, choices in enumerate(network.choices):
                unmet = 1.0
                for i in choices:
                    offered[i] += network.loads[h] * unmet
                    served_by[h][i] = unmet * (1 - empty[i])
                    unmet *= empty[i]
        return Shares(problem.scale_rows(served_by))


def erlang_loss(spares: int, load: float) -> float:
    """The chance that a lone warehouse is empty."""
    loss = 1.0
    for count in range(1, spares + 1):
        loss = load * loss / (count + load * loss)
    return loss

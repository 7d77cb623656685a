"""The loss chain written out in full and solved by elimination: slow, but plainly right."""

import itertools

import numpy as np

from sparepool import Evaluator, Shares


class Dense(Evaluator):
    """An oracle for chains of up to a few hundred states."""

    def evaluate(self, problem):
        stock, network = problem.stock.tolist(), problem.network
        states = list(itertools.product(*(range(spares + 1) for spares in stock)))
        index = {state: row for row, state in enumerate(states)}
        rates = np.zeros((len(states), len(states)))
        supplier = np.zeros((len(states), len(stock), len(stock)))
        for state, row in index.items():
            for h, choices in enumerate(network.choices.tolist()):
                if state[h]:
                    rates[row, index[_moved(state, h, -1)]] += state[h]
                i = next((i for i in choices if state[i] < stock[i]), None)
                if i is not None:
                    rates[row, index[_moved(state, i, 1)]] += network.loads[h]
                    supplier[row, h, i] = 1
        served = np.tensordot(_stationary(rates), supplier, 1)
        return Shares(problem.scale_rows(served), exact=True)


def _moved(state, place, step):
    return (*state[:place], state[place] + step, *state[place + 1 :])


def _stationary(rates):
    """Grassmann, Taksar and Heyman's elimination, which never subtracts."""
    for last in range(len(rates) - 1, 0, -1):
        rates[:last, last] /= rates[last, :last].sum()
        rates[:last, :last] += np.outer(rates[:last, last], rates[last, :last])
    law = np.ones(len(rates))
    for state in range(1, len(rates)):
        law[state] = law[:state] @ rates[:state, state]
    return law / law.sum()

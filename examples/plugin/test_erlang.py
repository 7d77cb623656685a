from sparepool.testing import EvaluatorSuite


class TestErlang(EvaluatorSuite):
    evaluator = "erlang"
    tolerance = 0.15

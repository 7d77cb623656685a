"""The stationary law of the loss chain, and the shares of demand that follow from it."""

from sparepool_evaluators.chain.solver import compile_kernels, solve_shares

__all__ = ["compile_kernels", "solve_shares"]

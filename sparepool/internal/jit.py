"""The one way that Sparepool compiles a numerical loop."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def kernel(**options: Any) -> Callable[[F], F]:
    """Compile with numba on first use, releasing the GIL and keeping the machine code on disk.

    The cache notices edits only to the kernel's own file, so after editing a kernel that another
    file's kernels call, run `make clean`. Never pass `parallel=True`: under numba's default
    threading layer two such calls at once abort the process.
    """

    def compile_lazily(function: F) -> F:
        settings = {"nogil": True, "error_model": "numpy", **options}
        try:
            return cast(F, numba.njit(cache=True, **settings)(function))
        except RuntimeError:
            # Nowhere to write a cache, as in a read-only container.
            return cast(F, numba.njit(**settings)(function))

    return compile_lazily

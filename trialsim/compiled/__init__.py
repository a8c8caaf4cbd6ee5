"""How kernels become machine code. With NUMBA_DISABLE_JIT=1 they run as plain Python instead.

Importing this package does not import numba, and nor does running a kernel from the cache.
"""

from trialsim.compiled.arguments import aligned, aligned_empty, sharing_arguments
from trialsim.compiled.kernels import PLAIN_PYTHON, by_type, inlined, intrinsic, kernel, wrapping
from trialsim.compiled.parts import Part, entry_kernel, keep_on_disk, make_ready, part

__all__ = [
    "PLAIN_PYTHON",
    "Part",
    "aligned",
    "aligned_empty",
    "by_type",
    "entry_kernel",
    "inlined",
    "intrinsic",
    "keep_on_disk",
    "kernel",
    "make_ready",
    "part",
    "sharing_arguments",
    "wrapping",
]

"""What holds no science: compiled kernels, stepwise work, notes, memory and safe files."""

from .aliases import Array, Floats, Ints, R, T
from .allocator import keep_freed_memory, reusing_memory
from .files import atomic_output, remove_unfinished, unfinished, writing
from .kernels import COMPILING, fast_kernel, inlined, kernel, part, vector_at, when_compiling
from .log import LOG, begin_stage
from .notes import Note, Notes, warn
from .steps import Steps, finish, stretch

"""Stand-ins, inside kernels, for the small functions that kernels call most.

numba compiles `min`, `int` or `np.zeros` as functions of their own, once for each set of argument
types, which is a fifth of all compiling. These write the same few instructions into the caller.
Any use that they do not know falls to numba's version.
"""

import operator
from collections.abc import Callable
from functools import cache, partial
from types import ModuleType, SimpleNamespace
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.core.typing.npydecl import parse_dtype, parse_shape
from numba.core.typing.templates import AbstractTemplate
from numba.extending import lower_builtin

_Typed = Any
"""The type of a call's result, or None for a use that is not known here."""


def _stand_in(original: Any, result: Callable[..., _Typed], build: Callable[..., Any]) -> Any:
    lower_builtin(build, types.VarArg(types.Any))(build)

    class Direct(AbstractTemplate):
        key, metadata = original, {"target": "cpu"}

        def generic(self, args: Any, keywords: Any) -> Any:
            found = None if keywords or not args else result(*map(types.unliteral, args))
            return None if found is None else found(*args)

        def get_impl_key(self, signature: Any) -> Any:
            return build

    usual = cpu_target.typing_context.resolve_value_type(original)
    return SimpleNamespace(_numba_type_=types.Function([Direct, *usual.templates]))


def _are_real(*args: Any) -> bool:
    return all(isinstance(arg, types.Integer | types.Float) for arg in args)


def _common_type(*args: Any) -> _Typed:
    known = len(args) > 1 and _are_real(*args)
    return cpu_target.typing_context.unify_types(*args) if known else None


def _extreme(beats: Any, context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """As in Python, the first argument stays unless another beats it, which NaN never does."""
    kind = signature.return_type
    compare = context.get_function(beats, types.boolean(kind, kind))
    pairs = zip(args, signature.args, strict=True)
    best, *others = (context.cast(builder, value, own, kind) for value, own in pairs)
    for other in others:
        best = builder.select(compare(builder, (other, best)), other, best)
    return best


def _cast(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return context.cast(builder, args[0], signature.args[0], signature.return_type)


def _whole_type(value: Any, *others: Any) -> _Typed:
    return (
        types.intp
        if not others and (isinstance(value, types.Float) or value == types.intp)
        else None
    )


def _array_type(shape: Any, dtype: Any = None, *others: Any, usual: Any = types.float64) -> _Typed:
    axes, kind = parse_shape(shape), usual if dtype is None else None
    if isinstance(dtype, types.DTypeSpec):
        kind = parse_dtype(dtype)
    known = axes and not others and (_are_real(kind) or kind == types.boolean)
    return types.Array(kind, axes, "C") if known else None


def _filled_type(shape: Any, value: Any = None, *others: Any) -> _Typed:
    return _array_type(shape, *others, usual=value) if _are_real(value) else None


def _array(fill: int | str | None, context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """Make an array, and `fill` it with a number, with the "given" one, or not at all."""
    from numba.np.arrayobj import _empty_nd_impl, _parse_shape

    kind = signature.return_type
    shape = _parse_shape(context, builder, signature.args[0], args[0])
    array = _empty_nd_impl(context, builder, kind, shape)
    if fill == 0:
        cgutils.memset(builder, array.data, builder.mul(array.nitems, array.itemsize), 0)
    elif fill is not None:
        if fill == "given":
            value = context.cast(builder, args[1], signature.args[1], kind.dtype)
        else:
            value = context.get_constant(kind.dtype, fill)
        stored = context.get_value_as_data(builder, kind.dtype, value)
        with cgutils.for_range(builder, array.nitems) as loop:
            builder.store(stored, builder.gep(array.data, [loop.index], source_etype=stored.type))
    return array._getvalue()


@cache
def direct_calls() -> dict[str, Any]:
    """Return what some global names mean inside a kernel."""
    cpu_target.target_context.refresh()
    cpu_target.typing_context.refresh()
    numpy = ModuleType(np.__name__)
    vars(numpy).update(
        vars(np),
        empty=_stand_in(np.empty, _array_type, partial(_array, None)),
        zeros=_stand_in(np.zeros, _array_type, partial(_array, 0)),
        ones=_stand_in(np.ones, _array_type, partial(_array, 1)),
        full=_stand_in(np.full, _filled_type, partial(_array, "given")),
    )
    return {
        "np": numpy,
        "min": _stand_in(min, _common_type, partial(_extreme, operator.lt)),
        "max": _stand_in(max, _common_type, partial(_extreme, operator.gt)),
        "int": _stand_in(int, _whole_type, _cast),
    }

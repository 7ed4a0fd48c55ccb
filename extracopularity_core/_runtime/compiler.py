"""numba's compiler, less the work that it would do twice, which is nearly half of a first run.

numba makes finished machine code of every function, and then again of each caller with all that it
calls. Here a function that a kernel calls is only translated, and is optimised within that kernel.
"""

import sys
from copy import copy
from types import FunctionType
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher

from .direct_calls import direct_calls


class _Code(JITCodeLibrary):
    """Code whose wrapper, which only unpacks Python's arguments, is not optimised."""

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if module.name == "wrapper" and function.blocks:
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        if module.name != "wrapper":
            super()._optimize_functions(module)


class _InnerCode(_Code):
    """Code that is only ever linked into a kernel's."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def _remembering(context: Any) -> Any:
    """Return a typing context that works out each call once, rather than in each of many rounds."""
    context, resolve = copy(context), context.resolve_function_type
    known: dict[Any, Any] = {}

    def remembered(function: Any, args: Any, keywords: Any) -> Any:
        call = function, tuple(args), tuple(dict(keywords).items())
        try:
            found = known.get(call)
        except TypeError:  # before Python 3.12, a slice cannot be a key
            return resolve(function, args, keywords)
        if found is None:
            found = known[call] = resolve(function, args, keywords)
        return found

    context.resolve_function_type = remembered
    return context


class _Pipeline(Compiler):
    def define_pipelines(self) -> Any:
        state = self.state
        state.flags.no_compile = inner = state.flags.no_cpython_wrapper
        code = _InnerCode if inner else _Code
        state.library = code(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        state.typingctx = _remembering(state.typingctx)
        return super().define_pipelines()


class _Names(dict[str, Any]):
    """A module's global names, as its kernels see them."""

    def __missing__(self, name: str) -> Any:
        return direct_calls().get(name) or vars(sys.modules[self["__name__"]])[name]


class Compiled(CPUDispatcher):
    """A function that is compiled when it is first called, and for each new set of types."""

    def __init__(self, function: Any, **options: Any) -> None:
        names = _Names(__name__=function.__module__)
        own = FunctionType(
            function.__code__, names, None, function.__defaults__, function.__closure__
        )
        options.update(nopython=True, error_model="numpy", no_cfunc_wrapper=True)
        super().__init__(own, targetoptions=options, pipeline_class=_Pipeline)


class Inner(Compiled):
    """One that only kernels can call."""

    def __init__(self, function: Any, **options: Any) -> None:
        super().__init__(function, no_cpython_wrapper=True, **options)

    def get_call_template(self, args: Any, keywords: Any) -> Any:
        """Forget which arguments are constants, or each value would be compiled for."""
        return super().get_call_template(tuple(map(numba.types.unliteral, args)), keywords)

    def add_overload(self, result: Any) -> None:
        """Make a result known to callers by its description, as it has no entry point."""
        self.targetctx.insert_user_function(result.fndesc, result.fndesc, [result.library])
        self.overloads[tuple(result.signature.args)] = result._replace(entry_point=result.fndesc)

"""Makes Numba optimise a kernel and all that it calls once, as a whole.

Left alone, it optimises each function and makes machine code of it, and does so again inside each
caller. In a deep tree of routines that is most of the time that compiling takes.
"""

from typing import Any

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_FUNCTION, _WRAPPERS = "_ZN", ("_ZN7cpython", "cfunc.")


class WholeKernelCompiler(Compiler):  # type: ignore[misc]
    """Other users of Numba in the process are not affected: it runs under the compiler's lock."""

    def compile_extra(self, function: Any) -> Any:
        codegen = self.state.targetctx.codegen()
        usual, codegen._library_class = codegen._library_class, _Library
        try:
            return super().compile_extra(function)
        finally:
            codegen._library_class = usual


class _Library(JITCodeLibrary):  # type: ignore[misc]
    """The code of one function. If Python cannot call it, it stays as it was written."""

    is_private = False

    @property
    def codegen(self) -> Any:
        return _WithoutMachineCode(self._codegen) if self.is_private else self._codegen

    def add_llvm_module(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        self._final_module.link_in(module)

    def finalize(self) -> None:
        own = [one for one in self._final_module.functions if not one.is_declaration]
        names = [one.name for one in own]
        is_wrapped = any(name.startswith(_WRAPPERS) for name in names)
        self.is_private = not is_wrapped and any(name.startswith(_FUNCTION) for name in names)
        if not self.is_private:
            self._optimize_functions(self._final_module)
            self._linking_libraries = _callers_first(self)
            super().finalize()
            return
        for function in own:
            if function.linkage == binding.Linkage.external:
                function.linkage = binding.Linkage.linkonce_odr
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0 if self.is_private else int(super().get_pointer_to_function(name))

    def _get_module_for_linking(self) -> Any:
        """Only another's compiler asks this of a private one, such as Numba's own `np.zeros`."""
        self._ensure_finalized()
        if not self.is_private:
            return super()._get_module_for_linking()
        module = self._final_module.clone()
        for library in _callers_first(self):
            module.link_in(library._get_module_for_linking(), preserve=True)
        return module


class _Proxy:
    def __init__(self, target: Any) -> None:
        self._target = target

    def __getattr__(self, name: str) -> Any:
        return getattr(self._target, name)


class _WithoutMachineCode(_Proxy):
    def set_env(self, name: str, environment: object) -> None:
        """There is no address to write it to."""


class _WithoutCallees(_Proxy):
    def _get_module_for_linking(self) -> Any:
        return self._target._final_module


def _callers_first(root: Any) -> list[Any]:
    """Every library that `root` needs, once. LLVM links a function only if one before calls it."""
    seen: set[int] = set()
    callees_first: list[Any] = []

    def visit(caller: Any) -> None:
        for library in caller._linking_libraries:
            if id(library) not in seen:
                seen.add(id(library))
                if getattr(library, "is_private", False):
                    visit(library)
                    library = _WithoutCallees(library)
                callees_first.append(library)

    visit(root)
    return callees_first[::-1]

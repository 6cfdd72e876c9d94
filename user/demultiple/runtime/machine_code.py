"""Taking a kernel's machine code from numba, and running it without numba.

Importing and waking numba takes longer than a small job does. Its code needs only LLVM's linker and three small C
extensions of numba's, and those load by themselves. This rests on numba's private names and calling convention, where
a change would crash the program, so it is done only for the releases in `_TESTED`. No other module relies on them.
"""

import builtins
import ctypes
import functools
import importlib.machinery
import importlib.util
import os
import re
import sys
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple, cast

import llvmlite
import numpy as np
from llvmlite import binding as llvm

_TESTED = (0, 60, 0), (0, 68, 1)  # the first and last release; run the tests on a new one before you add it


class Code(NamedTuple):
    """An object file, whose function `entry` takes Python objects and refers to the outside symbols `needs`.

    `environments` are the variables through which its functions find their Python constants, the entry's own first.
    """

    binary: bytes
    entry: str
    needs: list[str]
    environments: dict[str, list[Any]]


def is_tested() -> bool:
    """Whether the rest of this module is known to work with the installed numba, on this kind of system."""
    release = re.fullmatch(r"(\d+)\.(\d+)\.(\d+)", _numba_version())
    return bool(os.name == "posix" and release and _TESTED[0] <= tuple(map(int, release.groups())) <= _TESTED[1])


@functools.cache
def target() -> tuple[Any, ...]:
    """The versions that make the code, and the processor that it is made for."""
    versions = _numba_version(), llvmlite.__version__, np.__version__, sys.implementation.cache_tag
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell, and numba uses none
        features = ""
    return versions, llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def compiled(dispatcher: Any, args: tuple[Any, ...]) -> Code | None:
    """The code of numba's function for arguments like `args`. None if it cannot be taken out of this process."""
    import numba

    signature = tuple(map(numba.typeof, args))
    dispatcher.compile(signature)
    try:
        result = dispatcher.overloads[signature]
        if result.library.has_dynamic_globals or result.reload_init:
            return None
        _, _, (binary, _) = result.library.serialize_using_object_code()
        module = result.library._final_module
        outside = [value.name for value in (*module.functions, *module.global_variables) if value.is_declaration]
        environments = [result.environment, *result._find_referenced_environments()]
        return Code(
            binary,
            result.fndesc.llvm_cpython_wrapper_name,
            [name for name in outside if not name.startswith("llvm.")],
            {environment.env_name: list(environment.consts) for environment in environments},
        )
    except (AttributeError, TypeError, ValueError):  # another numba may keep these elsewhere
        return None


def load(code: Code) -> Callable[..., Any] | None:
    """The code as a function, which does not check its arguments' types. None if something that it needs is missing."""
    try:
        functions, symbols = _runtime()
        for name in code.needs:  # LLVM would end the process over a symbol that it cannot find
            llvm.add_symbol(name, symbols.get(name) or _address_in_process(name))
        machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
        engine.add_object_file(llvm.ObjectFileRef.from_data(code.binary))
        engine.finalize_object()
        environments = []
        for name, constants in code.environments.items():
            environments.append(environment := functions.Environment({}))
            environment.consts[:] = constants
            if address := engine.get_global_value_address(name):
                ctypes.c_void_p.from_address(address).value = id(environment)
        if not (entry := engine.get_function_address(code.entry)):
            return None
        function = functions.make_function(functions, "kernel", "", entry, environments[0], (engine, environments))
        return cast(Callable[..., Any], function)
    except (AttributeError, ImportError, RuntimeError, TypeError):
        return None


@functools.cache
def _runtime() -> tuple[Any, dict[str, int]]:
    """numba's maker of functions, and the addresses of its helpers under the names that compiled code calls."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    functions, helpers, memory = map(_extension, ("_dynfunc", "_helperlib", "core.runtime._nrt_python"))
    memory.memsys_use_cpython_allocator()  # as numba will, if it is imported later
    symbols = {f"numba_{name}": address for name, address in (functions.c_helpers | helpers.c_helpers).items()}
    symbols |= {name if name.startswith("_") else f"NRT_{name}": address for name, address in memory.c_helpers.items()}
    exceptions = (kind for kind in vars(builtins).values() if isinstance(kind, type))
    symbols |= {f"PyExc_{kind.__name__}": id(kind) for kind in exceptions if issubclass(kind, BaseException)}
    return functions, symbols


def _address_in_process(name: str) -> int:
    return ctypes.cast(ctypes.pythonapi[name], ctypes.c_void_p).value or 0


def _extension(name: str) -> ModuleType:
    """A C extension of numba's, loaded without the rest of the package."""
    if loaded := sys.modules.get(f"numba.{name}"):
        return loaded
    folder = _numba_folder().joinpath(*name.split(".")[:-1])
    spec = importlib.machinery.PathFinder.find_spec(f"numba.{name}", [str(folder)])
    if not (spec and spec.loader):
        raise ImportError(name)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    sys.modules.pop(spec.name, None)  # a later `import numba` must bind it to its package
    return module


@functools.cache
def _numba_version() -> str:
    """Read from numba's file, which is much quicker than an import. It is empty if that file has changed its form."""
    try:
        found = re.search(r'"version": "([^"]+)"', (_numba_folder() / "_version.py").read_text("utf-8"))
    except OSError:
        return ""
    return found[1] if found else ""


@functools.cache
def _numba_folder() -> Path:
    spec = importlib.util.find_spec("numba")
    if not (spec and spec.origin):
        raise ModuleNotFoundError("No module named 'numba'", name="numba")
    return Path(spec.origin).parent

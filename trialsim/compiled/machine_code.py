"""LLVM's share of the work: to optimise a part, turn it into machine code, and load that.

`trialsim.compiled.front_end` hands it the instructions. Loading needs llvmlite, but not numba.
"""

import os
from functools import cache
from typing import Any, NamedTuple

import llvmlite.binding as llvm

from trialsim.compiled.arguments import Kind

# The one function that a part's code exports: status = ENTRY(row, later arguments, result).
ENTRY = "enpv_part"


class MachineCode(NamedTuple):
    object_file: bytes
    returns: Kind
    calls: tuple[str, ...]  # functions that the process must supply, such as `erfc`
    holds_addresses: bool  # of things in the process that compiled it, so no other can use it


@cache
def processor() -> tuple[str, str, str]:
    """The system, processor and features to compile for. numba's own variables can set them."""
    name = os.environ.get("NUMBA_CPU_NAME")
    features = os.environ.get("NUMBA_CPU_FEATURES", "" if name == "generic" else None)
    if features is None:
        try:
            features = llvm.get_host_cpu_features().flatten()
        except RuntimeError:  # LLVM cannot read them on every system
            features = ""
    return llvm.get_process_triple(), name or llvm.get_host_cpu_name(), features


def _target_machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    triple, name, features = processor()
    target = llvm.Target.from_triple(triple)
    # The relocations that LLVM's loader supports on each architecture.
    relocation = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
    return target.create_target_machine(
        cpu=name, features=features, opt=3, reloc=relocation, codemodel="jitdefault", jit=True
    )


def built(module: Any, returns: Kind) -> MachineCode:
    """`module` holds the entry and all that it calls, and is optimised once, as a whole."""
    for symbol in (*module.functions, *module.global_variables):
        if not (symbol.is_declaration or symbol.name == ENTRY or symbol.name.startswith("llvm.")):
            symbol.linkage = "internal"
    holds_addresses = any("numba.dynamic.globals" in each.name for each in module.global_variables)
    machine = _target_machine()
    tuning = llvm.create_pipeline_tuning_options(speed_level=3)
    tuning.loop_vectorization, tuning.slp_vectorization = True, False
    passes = llvm.create_pass_builder(machine, tuning)
    passes.getModulePassManager().run(module, passes)
    declared = (each.name for each in module.functions if each.is_declaration)
    calls = tuple(name for name in declared if not name.startswith("llvm."))
    return MachineCode(machine.emit_object(module), returns, calls, holds_addresses)


def new_engine() -> Any:
    """Each part has a loader of its own, so that their names cannot clash."""
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target_machine())


def needs_numba(code: MachineCode) -> bool:
    """Whether it calls what only numba can supply. On Windows, that includes C's mathematics."""
    return os.name == "nt" or not all(map(llvm.address_of_symbol, code.calls))


def load(code: MachineCode, engine: Any) -> int:
    """The entry's address, which is good for as long as the engine lives."""
    engine.add_object_file(llvm.ObjectFileRef.from_data(code.object_file))
    engine.finalize_object()
    return engine.get_function_address(ENTRY)

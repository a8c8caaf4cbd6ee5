"""numba's share of the work: to turn kernels into LLVM's instructions.

Only this file leans on the internals of numba's compiler. It departs from `numba.njit` in two ways,
each of which saves much of the time:

- A kernel is not optimised or turned into machine code on its own, but once, within its part.
- A named tuple of arrays is passed as the address of its words (`trialsim.compiled.arguments`),
  and not as the hundreds of values that it holds.
"""

from collections.abc import Iterator
from functools import cache
from inspect import signature as python_signature
from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, typeof, types
from numba.core import cgutils, compiler
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_lock import global_compiler_lock
from numba.core.errors import TypingError
from numba.core.imputils import lower_constant
from numba.core.registry import cpu_target
from numba.core.typing.templates import AttributeTemplate, fold_arguments, signature
from numba.extending import (
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
)
from numba.np.numpy_support import as_dtype

from trialsim.compiled import machine_code, vector_instructions  # noqa: F401
from trialsim.compiled.arguments import (
    WORD,
    ArrayOf,
    Kind,
    Later,
    Number,
    PartOf,
    TupleOf,
    within,
    words_in,
)
from trialsim.compiled.kernels import ByType, Intrinsic, Kernel, new_memory
from trialsim.compiled.machine_code import ENTRY, MachineCode

# Without numba's runtime a kernel cannot allocate, and threads do not fight over the reference
# counts of the tables they share. fastmath assumes that no kernel makes a NaN or an infinity.
_OPTIONS = {"nopython": True, "fastmath": True, "error_model": "numpy", "_nrt": False}
_INTEGER, _STATUS = ir.IntType(8 * WORD), ir.IntType(32)
_WORDS = _INTEGER.as_pointer()
_ENTRY_TYPE = ir.FunctionType(_STATUS, [_WORDS, _WORDS, _WORDS])

_translated: dict[tuple[Kernel, tuple[Any, ...]], Any] = new_memory()


def start_numba() -> None:
    """This also tells LLVM's loader where numba's own functions are."""
    with global_compiler_lock:
        cpu_target.typing_context.refresh()
        cpu_target.target_context.refresh()


def compiled(kernel: Kernel, kinds: tuple[Kind, ...]) -> MachineCode:
    start_numba()
    with global_compiler_lock:
        translated = _translate(kernel, tuple(map(_type_of, kinds)))
        context, returns = translated.target_context, _kind_of(translated.signature.return_type)
        entry = _Instructions(context.codegen(), ENTRY)
        entry.add_linking_library(translated.library)
        with context.push_code_library(entry):
            entry.add_ir_module(_entry(translated, kinds))
        module, (_, *callees) = entry._get_module_for_linking(), entry.with_callees({})
        # numba's own functions come last, since they are linked only if something calls them.
        for library in sorted(callees, key=lambda each: not isinstance(each, _Instructions)):
            module.link_in(library._get_module_for_linking(), preserve=True)
        return machine_code.built(module, returns)


# Kernels.


class _Instructions(JITCodeLibrary):
    """One kernel's instructions as numba wrote them, and the libraries that they call."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def add_linking_library(self, library: Any) -> None:
        self._linking_libraries.append(library)

    def _get_module_for_linking(self) -> Any:
        return self._final_module

    def with_callees(self, found: dict[Any, None]) -> dict[Any, None]:
        found[self] = None
        for library in self._linking_libraries:
            if library not in found and isinstance(library, _Instructions):
                library.with_callees(found)
            found[library] = None
        return found


def _translate(kernel: Kernel, argument_types: tuple[Any, ...]) -> Any:
    if (kernel, argument_types) not in _translated:
        flags, context = compiler.Flags(), cpu_target.target_context
        cpu_target.options.parse_as_flags(flags, _OPTIONS)
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        flags.forceinline = kernel.always_inline
        library = _Instructions(context.codegen(), kernel.__qualname__)
        given = context.typing_context, context, kernel.py_func, argument_types
        _translated[kernel, argument_types] = compiler.compile_extra(
            *given, return_type=None, flags=flags, locals={}, library=library
        )
    return _translated[kernel, argument_types]


class _Callee(types.Callable):
    """The type of something that a kernel calls, and that this file knows how to call."""

    def __init__(self, name: str, callee: Any) -> None:
        self.callee = callee
        super().__init__(name)

    @property
    def key(self) -> Any:
        return self.callee

    def get_call_signatures(self) -> tuple[list[Any], bool]:
        return [], True

    def get_impl_key(self, call: Any) -> type:
        return type(self)


class _KernelType(_Callee):
    def version(self, argument_types: Any) -> Kernel:
        if isinstance(self.callee, ByType):
            return self.callee.version_for(argument_types[0].instance_class)
        return self.callee

    def get_call_type(self, context: Any, given: Any, named: Any) -> Any:
        kernel = self.version(given)
        parameters = python_signature(kernel.py_func)
        folded = fold_arguments(
            parameters,
            given,
            named,
            lambda index, parameter, given: types.unliteral(given),
            lambda index, parameter, default: typeof(default),
            None,
        )
        returns = _translate(kernel, folded).signature.return_type
        return signature(returns, *folded, recvr=self).replace(pysig=parameters)


@typeof_impl.register(Kernel)
@typeof_impl.register(ByType)
def _type_of_kernel(kernel: Any, _: Any) -> Any:
    if isinstance(kernel, Intrinsic):
        defined = kernel.define()
        cpu_target.typing_context.refresh()
        return cpu_target.typing_context.resolve_value_type(defined)
    return _KernelType(f"kernel({getattr(kernel, '__qualname__', 'by type')})", kernel)


register_model(_KernelType)(models.OpaqueModel)
lower_constant(_KernelType)(lambda context, *_: context.get_dummy_value())


@lower_builtin(_KernelType, _KernelType, types.VarArg(types.Any))
def _call_kernel(context: Any, builder: Any, call: Any, values: Any) -> Any:
    callee, *argument_types = call.args
    translated = _translate(callee.version(argument_types), tuple(argument_types))
    context.add_linking_libs([translated.library])
    return context.call_internal(builder, translated.fndesc, translated.signature, values[1:])


# Named tuples that are passed by address.


class _Fields(types.Type):
    def __init__(self, kind: TupleOf) -> None:
        self.kind, self.instance_class = kind, kind.cls
        self.fields: dict[str, tuple[Kind, int]] = {}  # with the place of each one's first word
        self.words = 0
        for name, member in zip(kind.cls._fields, kind.members, strict=True):  # type: ignore[attr-defined]
            self.fields[name] = member, self.words
            self.words += words_in(member)
        super().__init__(kind.cls.__name__)

    @property
    def key(self) -> TupleOf:
        return self.kind


@register_model(_Fields)
class _FieldsModel(models.PrimitiveModel):
    def __init__(self, manager: Any, fields: _Fields) -> None:
        super().__init__(manager, fields, _WORDS)

    def from_argument(self, builder: Any, address: Any) -> Any:
        _promise_words(address, self.fe_type.words)
        return address


def _promise_words(address: Any, count: int) -> None:
    """LLVM may then read a field before a loop, even if only one branch of the loop needs it."""
    address.attributes.dereferenceable, address.attributes.align = WORD * count, WORD


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = _Fields

    def generic_resolve(self, fields: _Fields, name: str) -> Any:
        return _type_of(fields.fields[name][0]) if name in fields.fields else None


@lower_getattr_generic(_Fields)
def _read_field(context: Any, builder: Any, fields: _Fields, address: Any, name: str) -> Any:
    return _read(context, builder, address, *fields.fields[name])


@cache
def _type_of(kind: Kind) -> Any:
    match kind:
        case Number(dtype) | Later(Number(dtype)):
            return from_dtype(np.dtype(dtype))
        case ArrayOf(dtype, dimensions, layout, is_writable, is_aligned):
            element = _type_of(Number(dtype))
            return types.Array(element, dimensions, layout, not is_writable, aligned=is_aligned)
        case TupleOf(cls, members):
            if cls is not tuple and any(isinstance(k, ArrayOf | PartOf) for k in within(members)):
                return _Fields(kind)
            return types.BaseTuple.from_types(list(map(_type_of, members)), cls)
        case PartOf(takes):
            return _PartType(f"part({', '.join(str(_type_of(each)) for each in takes)})", takes)
    return types.none


def _kind_of(result: Any) -> Kind:
    if isinstance(result, types.BaseTuple):
        return TupleOf(getattr(result, "instance_class", tuple), tuple(map(_kind_of, result)))
    if isinstance(result, types.Number | types.Boolean):
        return Number(as_dtype(types.unliteral(result)).str)
    if result != types.none:
        raise TypeError(f"A part can return numbers and tuples of them, but not {result}.")
    return None


# Words.


def _widened(number: Any) -> Any:
    """The type that a word holds such a number as."""
    if isinstance(number, types.Float):
        return types.float64
    return types.int64 if getattr(number, "signed", False) else types.uint64


def _word(builder: Any, row: Any, place: int, holding: Any = _INTEGER) -> Any:
    return builder.bitcast(builder.gep(row, [_INTEGER(place)], inbounds=True), holding.as_pointer())


def _constant_word(builder: Any, row: Any, place: int, holding: Any = _INTEGER) -> Any:
    """No kernel writes to a row, so LLVM need not read it again after a write to an array."""
    value = builder.load(_word(builder, row, place, holding))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


def _read(context: Any, builder: Any, row: Any, kind: Kind, place: int) -> Any:
    wanted = _type_of(kind)
    if isinstance(kind, Number):
        wide = _widened(wanted)
        word = _constant_word(builder, row, place, context.get_value_type(wide))
        return context.cast(builder, word, wide, wanted)
    if isinstance(kind, ArrayOf):
        return _read_array(context, builder, row, wanted, place)
    if isinstance(kind, PartOf):
        return _constant_word(builder, row, place, _WORDS)
    if isinstance(wanted, _Fields):
        return _word(builder, row, place)
    if kind is None:
        return context.get_dummy_value()
    assert isinstance(kind, TupleOf), "only a part's own arguments can be given later"
    members = []
    for member in kind.members:
        members.append(_read(context, builder, row, member, place))
        place += words_in(member)
    return context.make_tuple(builder, wanted, members)


def _read_array(context: Any, builder: Any, row: Any, array: Any, place: int) -> Any:
    model, axes = context.data_model_manager[array], range(array.ndim)
    element = context.get_data_type(array.dtype)
    item_size = _INTEGER(context.get_abi_sizeof(element))
    shape = [_constant_word(builder, row, place + 1 + axis) for axis in axes]
    items = _INTEGER(1)
    strides: list[Any] = []
    for axis in reversed(axes):
        if array.layout == "C":
            strides.insert(0, builder.mul(items, item_size, flags=["nsw"]))
        else:
            strides.insert(0, _constant_word(builder, row, place + 1 + array.ndim + axis))
        items = builder.mul(items, shape[axis], flags=["nsw"])
    value = model.get_value_type()(None)
    for name, member in {
        "nitems": items,
        "itemsize": item_size,
        "data": _constant_word(builder, row, place, element.as_pointer()),
        "shape": cgutils.pack_array(builder, shape, _INTEGER),
        "strides": cgutils.pack_array(builder, strides, _INTEGER),
    }.items():
        value = model.set(builder, value, member, name)
    return value


def _write(context: Any, builder: Any, row: Any, place: int, value: Any, number: Any) -> None:
    wide = context.cast(builder, value, number, _widened(number))
    builder.store(wide, _word(builder, row, place, wide.type))


def _numbers_in(builder: Any, value: Any, its_type: Any) -> Iterator[tuple[Any, Any]]:
    if isinstance(its_type, types.BaseTuple):
        for index, member in enumerate(its_type):
            yield from _numbers_in(builder, builder.extract_value(value, index), member)
    elif its_type != types.none:
        yield value, types.unliteral(its_type)


# Parts.


def _entry(translated: Any, kinds: tuple[Kind, ...]) -> Any:
    """The result's first word is a float, for a kernel that calls the part. Python reads on."""
    context = translated.target_context
    module = context.create_module(ENTRY)
    function = ir.Function(module, _ENTRY_TYPE, ENTRY)
    builder, (row, later, result) = ir.IRBuilder(function.append_basic_block()), function.args
    values, place, later_place = [], 1, 0
    for kind in kinds:
        if isinstance(kind, Later):
            number = context.get_value_type(_type_of(kind))
            values.append(builder.load(_word(builder, later, later_place, number), align=1))
            later_place += 1
        else:
            values.append(_read(context, builder, row, kind, place))
            place += words_in(kind)
    _promise_words(row, place)
    call = translated.signature
    status, value = context.call_internal_no_propagate(builder, translated.fndesc, call, values)
    numbers = list(_numbers_in(builder, value, call.return_type))
    first, its_type = numbers[0] if numbers else (_INTEGER(0), types.int64)
    as_float = context.cast(builder, first, its_type, types.float64)
    for place, each in enumerate([(as_float, types.float64), *numbers]):
        _write(context, builder, result, place, *each)
    builder.ret(builder.zext(status.is_error, _STATUS))
    return module


class _PartType(_Callee):
    def get_call_type(self, context: Any, given: Any, named: Any) -> Any:
        takes = list(map(_type_of, self.callee))
        if named or len(given) != len(takes):
            raise TypingError(f"{self} cannot be called with {given}")
        return signature(types.float64, *takes, recvr=self)


register_model(_PartType)(lambda manager, part: models.PrimitiveModel(manager, part, _WORDS))


@lower_builtin(_PartType, _PartType, types.VarArg(types.Any))
def _call_part(context: Any, builder: Any, call: Any, values: Any) -> Any:
    row, *given = values
    later = cgutils.alloca_once(builder, _INTEGER, size=len(given) + 1)
    result = cgutils.alloca_once(builder, _INTEGER, size=2)
    for place, each in enumerate(zip(given, call.args[1:], strict=True)):
        _write(context, builder, later, place, *each)
    entry = _constant_word(builder, row, 0, _ENTRY_TYPE.as_pointer())
    status = builder.call(entry, [row, later, result])
    with builder.if_then(cgutils.is_not_null(builder, status), likely=False):
        context.call_conv.return_exc(builder)
    return builder.load(_word(builder, result, 0, ir.DoubleType()))

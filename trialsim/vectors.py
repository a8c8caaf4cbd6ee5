"""Vectors of 16 numbers, which a kernel keeps in the processor's registers.

The compiler vectorises only innermost loops, and leaves up to 63 elements to a scalar remainder.
That is most of a loop over a grid's cells or a look's new patients. With these vectors a kernel
takes 16 elements through a whole calculation at once, and LLVM splits each operation into the
instructions that the processor has.

Vectors have the arithmetic, bitwise and comparison operators. Two vectors must have the same type
of element, and a scalar takes the type of the vector that it meets. As plain Python a vector is a
NumPy array, so `+=` also changes any other name for it.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

from trialsim.estimates import Array

WIDTH = 16
Vector = Any
Index = int | tuple[int, ...]
_Function = TypeVar("_Function", bound=Callable[..., Any])
_FAST = ("fast",)
_INT = ir.IntType(32)


def padded(count: int) -> int:
    """The length of an array that holds `count` elements in whole vectors."""
    return count + -count % WIDTH


class _VectorType(types.Type):
    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(f"Vector({element})")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _VectorType) -> None:
        element = manager.lookup(kind.element).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, WIDTH))


class _Emitter:
    """Writes the LLVM instructions of one operation, whose arguments have the types `kinds`."""

    def __init__(self, context: Any, builder: Any, signature: Any) -> None:
        self.context, self.builder = context, builder
        self.kinds, self.result = signature.args, signature.return_type
        # A function of vectors belongs inside its caller's loop. That loop gains nothing from
        # being unrolled, which takes long to compile.
        function = builder.function
        takes_vectors = any(isinstance(each.type, ir.VectorType) for each in function.args)
        function.attributes.add("alwaysinline" if takes_vectors else "optsize")

    def vector(self, value: Any, kind: Any, element: Any) -> Any:
        """The value as a vector of that type of element."""
        wanted = self.context.get_value_type(_VectorType(element))
        if not isinstance(kind, _VectorType):
            scalar = self.context.cast(self.builder, value, kind, element)
            first = self.builder.insert_element(wanted(ir.Undefined), scalar, _INT(0))
            return self.builder.shuffle_vector(first, first, _constant([0] * WIDTH))
        if value.type == wanted:
            return value
        return getattr(self.builder, _conversion(kind.element, element))(value, wanted)

    def alike(self, values: Any) -> tuple[Any, ...]:
        """The type of element of the last two arguments, and both as vectors of it."""
        element = _shared_element(*self.kinds[-2:])
        return element, *map(self.vector, values[-2:], self.kinds[-2:], [element] * 2)

    def call(self, name: str, returns: Any, *values: Any) -> Any:
        kind = ir.FunctionType(returns, [value.type for value in values])
        function = cgutils.get_or_insert_function(self.builder.module, kind, name)
        is_float = isinstance(getattr(returns, "element", returns), ir.FloatType | ir.DoubleType)
        return self.builder.call(function, values, fastmath=_FAST if is_float else ())

    def address(self, values: Any) -> tuple[Any, Any, int]:
        """For an array and an index: a pointer to a vector, its type and an element's bytes."""
        context, builder, (kind, index_kind) = self.context, self.builder, self.kinds[:2]
        indices = [(values[1], index_kind)]
        if isinstance(index_kind, types.BaseTuple):
            indices = list(zip(cgutils.unpack_tuple(builder, values[1]), index_kind, strict=True))
        place = [context.cast(builder, *index, types.intp) for index in indices]
        array = context.make_array(kind)(context, builder, values[0])
        pointer = cgutils.get_item_pointer(context, builder, kind, array, place)
        vector = context.get_value_type(_VectorType(kind.dtype))
        return builder.bitcast(pointer, vector.as_pointer()), vector, kind.dtype.bitwidth // 8


def _constant(integers: Any) -> Any:
    return ir.VectorType(_INT, WIDTH)([_INT(each) for each in integers])


def _suffix(vector: Any) -> str:
    return f"v{WIDTH}{vector.element.intrinsic_name}"


def _pick(element: Any, if_float: str, if_signed: str, if_unsigned: str) -> str:
    if isinstance(element, types.Float):
        return if_float
    return if_signed if getattr(element, "signed", False) else if_unsigned


def _conversion(source: Any, target: Any) -> str:
    widens = getattr(source, "bitwidth", 1) < target.bitwidth
    if isinstance(target, types.Float):
        return _pick(source, "fpext" if widens else "fptrunc", "sitofp", "uitofp")
    return _pick(source, "fptosi", *(("sext", "zext") if widens else ("trunc", "trunc")))


def _shared_element(*kinds: Any) -> Any:
    """None unless there is a vector among them, and all such have one type of element."""
    elements = {kind.element for kind in kinds if isinstance(kind, _VectorType)}
    return elements.pop() if len(elements) == 1 else None


def _same(*kinds: Any) -> Any:
    element = _shared_element(*kinds)
    return element and _VectorType(element)


def _mask(*kinds: Any) -> Any:
    return _same(*kinds) and _VectorType(types.boolean)


def _is_row(array: Any, index: Any) -> bool:
    return array.layout == "C" and array.ndim == getattr(index, "count", 1)


def _define(result_type: Callable[..., Any], emit: Callable[..., Any], function: Any) -> Any:
    """Tell numba what type `function` returns for its arguments' types, and how to compile it."""

    class Template(AbstractTemplate):
        key = function

        def generic(self, kinds: Any, keywords: Any) -> Any:
            kinds = [types.unliteral(kind) for kind in kinds]
            result = result_type(*kinds)
            return None if result is None else result(*kinds)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(_Emitter(context, builder, signature), values)

    infer_global(function, types.Function(Template))
    patterns: list[tuple[Any, ...]] = [(types.VarArg(types.Any),)]
    if function.__module__ != __name__:  # an operator, which numba also defines for other types
        patterns = [(_VectorType,) * 2, (_VectorType, types.Number), (types.Number, _VectorType)]
    for pattern in patterns:
        lower_builtin(function, *pattern)(lower)
    return function


def _compiled_as(
    result_type: Callable[..., Any], emit: Callable[..., Any]
) -> Callable[[_Function], _Function]:
    return partial(_define, result_type, emit)


def _emit_arithmetic(instructions: tuple[str, str, str], code: _Emitter, values: Any) -> Any:
    element, left, right = code.alike(values)
    flags = _FAST if isinstance(element, types.Float) else ()
    return getattr(code.builder, _pick(element, *instructions))(left, right, flags=flags)


def _emit_comparison(symbol: str, code: _Emitter, values: Any) -> Any:
    element, left, right = code.alike(values)
    if isinstance(element, types.Float):
        return code.builder.fcmp_ordered(symbol, left, right, flags=_FAST)
    compare = code.builder.icmp_signed if element.signed else code.builder.icmp_unsigned
    return compare(symbol, left, right)


# The instructions for floats, signed integers and unsigned integers.
_ARITHMETIC = {
    "add": ("fadd", "add", "add"),
    "sub": ("fsub", "sub", "sub"),
    "mul": ("fmul", "mul", "mul"),
    "truediv": ("fdiv", "", ""),
    "and": ("", "and_", "and_"),
    "or": ("", "or_", "or_"),
    "xor": ("", "xor", "xor"),
    "lshift": ("", "shl", "shl"),
    "rshift": ("", "ashr", "lshr"),
}
for _name, _instructions in _ARITHMETIC.items():
    for _form in (f"__{_name}__", f"__i{_name}__"):
        _define(_same, partial(_emit_arithmetic, _instructions), getattr(operator, _form))
for _name, _symbol in {"lt": "<", "le": "<=", "eq": "==", "ge": ">=", "gt": ">"}.items():
    _define(_mask, partial(_emit_comparison, _symbol), getattr(operator, _name))


def _span(index: Index) -> tuple[Any, ...]:
    *row, start = index if isinstance(index, tuple) else (index,)
    return *row, slice(start, start + WIDTH)


def _loaded(array: Any, index: Any, *mask: Any) -> Any:
    return _VectorType(array.dtype) if _is_row(array, index) else None


def _stored(array: Any, index: Any, *rest: Any) -> Any:
    return types.none if _is_row(array, index) else None


def _emit_load(code: _Emitter, values: Any) -> Any:
    pointer, vector, size = code.address(values)
    if len(values) == 2:
        return code.builder.load(pointer, align=size)
    name = f"llvm.masked.load.{_suffix(vector)}.p0"
    return code.call(name, vector, pointer, _INT(size), values[2], vector(None))


def _emit_store(code: _Emitter, values: Any) -> Any:
    pointer, vector, size = code.address(values)
    value = code.vector(values[2], code.kinds[2], code.kinds[0].dtype)
    if len(values) == 3:
        code.builder.store(value, pointer, align=size)
    else:
        name = f"llvm.masked.store.{_suffix(vector)}.p0"
        code.call(name, ir.VoidType(), value, pointer, _INT(size), values[3])
    return code.context.get_dummy_value()


@_compiled_as(_loaded, _emit_load)
def load(array: Array, index: Index) -> Vector:
    """The 16 elements from `index` on, along the last axis. The array must have them all."""
    return array[_span(index)].reshape(WIDTH).copy()


@_compiled_as(_stored, _emit_store)
def store(array: Array, index: Index, value: Vector) -> None:
    """Write 16 elements, converted to the array's type. A scalar is written to them all."""
    array[_span(index)].reshape(WIDTH)[:] = value


@_compiled_as(_loaded, _emit_load)
def load_where(array: Array, index: Index, mask: Vector) -> Vector:
    """Elements outside the mask are 0, and may lie beyond the array's end."""
    vector = np.zeros(WIDTH, array.dtype)
    vector[mask] = array[_span(index)][np.flatnonzero(mask)]
    return vector


@_compiled_as(_stored, _emit_store)
def store_where(array: Array, index: Index, value: Vector, mask: Vector) -> None:
    array[_span(index)][np.flatnonzero(mask)] = np.broadcast_to(value, WIDTH)[mask]


def _emit_counting(code: _Emitter, values: Any) -> Any:
    return code.builder.add(
        code.vector(values[0], code.kinds[0], types.int32), _constant(range(WIDTH))
    )


@_compiled_as(lambda start: _VectorType(types.int32), _emit_counting)
def counting_from(start: int) -> Vector:
    return np.arange(start, start + WIDTH, dtype=np.int32)


def _of_element(value: Any, element: Any) -> Any:
    return _VectorType(element.instance_type)


@_compiled_as(
    _of_element, lambda code, values: code.vector(values[0], code.kinds[0], code.result.element)
)
def vector_of(value: Any, element: type) -> Vector:
    """A vector converted to another type of element, or a scalar repeated 16 times."""
    return np.broadcast_to(value, WIDTH).astype(element)


def _emit_view(code: _Emitter, values: Any) -> Any:
    return code.builder.bitcast(values[0], code.context.get_value_type(code.result))


@_compiled_as(_of_element, _emit_view)
def view_as(vector: Vector, element: type) -> Vector:
    """The same bits, read as another type of the same size."""
    return vector.view(element)


@_compiled_as(
    lambda mask, *choices: _same(*choices),
    lambda code, values: code.builder.select(values[0], *code.alike(values)[1:]),
)
def where(mask: Vector, if_true: Vector, if_false: Vector) -> Vector:
    """At least one of the two must be a vector."""
    element = (if_true if np.ndim(if_true) else if_false).dtype
    return np.where(mask, np.asarray(if_true, element), np.asarray(if_false, element))


def _emit_extreme(symbol: str, code: _Emitter, values: Any) -> Any:
    is_first = _emit_comparison(symbol, code, values)
    return code.builder.select(is_first, *code.alike(values)[1:])


@_compiled_as(_same, partial(_emit_extreme, ">"))
def maximum(first: Vector, second: Vector) -> Vector:
    return where(first > second, first, second)


@_compiled_as(_same, partial(_emit_extreme, "<"))
def minimum(first: Vector, second: Vector) -> Vector:
    return where(first < second, first, second)


def _emit_sqrt(code: _Emitter, values: Any) -> Any:
    return code.call(f"llvm.sqrt.{_suffix(values[0].type)}", values[0].type, values[0])


@_compiled_as(_same, _emit_sqrt)
def sqrt(vector: Vector) -> Vector:
    return np.sqrt(vector)


def _emit_reduction(names: tuple[str, str, str], code: _Emitter, values: Any) -> Any:
    name, vector = _pick(code.result, *names), values[0].type
    start = [vector.element(0)] if name == "fadd" else []
    name = f"llvm.vector.reduce.{name}.{_suffix(vector)}"
    return code.call(name, vector.element, *start, values[0])


@_compiled_as(_shared_element, partial(_emit_reduction, ("fadd", "add", "add")))
def sum_of(vector: Vector) -> Any:
    return vector.sum()


@_compiled_as(_shared_element, partial(_emit_reduction, ("fmax", "smax", "umax")))
def highest_of(vector: Vector) -> Any:
    return vector.max()


def _emit_running_sum(code: _Emitter, values: Any) -> Any:
    (sums,) = values
    for shift in (1, 2, 4, 8):
        places = _constant(range(WIDTH - shift, 2 * WIDTH - shift))
        earlier = code.builder.shuffle_vector(sums.type(None), sums, places)
        sums = code.builder.fadd(sums, earlier)
    return sums


@_compiled_as(_same, _emit_running_sum)
def running_sum(vector: Vector) -> Vector:
    """Of floats."""
    return np.cumsum(vector)

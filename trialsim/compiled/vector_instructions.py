"""How `trialsim.compiled.front_end` compiles the operators and functions of `trialsim.vectors`."""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

from trialsim import vectors
from trialsim.vectors import WIDTH

_FAST = ("fast",)
_INT = ir.IntType(32)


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


def _define(function: Any, result_type: Callable[..., Any], emit: Callable[..., Any]) -> None:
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
    if function.__module__ != vectors.__name__:  # an operator, which numba has for other types too
        patterns = [(_VectorType,) * 2, (_VectorType, types.Number), (types.Number, _VectorType)]
    for pattern in patterns:
        lower_builtin(function, *pattern)(lower)


def _emit_arithmetic(instructions: tuple[str, str, str], code: _Emitter, values: Any) -> Any:
    element, left, right = code.alike(values)
    name = _pick(element, *instructions)
    # A true division runs beside the multiplications, where an estimate and its correction cannot.
    # numba marks as fast any operation on floats that has no mark, and `nsz` is a harmless one.
    flags = ("nsz",) if name == "fdiv" else _FAST if isinstance(element, types.Float) else ()
    return getattr(code.builder, name)(left, right, flags=flags)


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
        _define(getattr(operator, _form), _same, partial(_emit_arithmetic, _instructions))
for _name, _symbol in {"lt": "<", "le": "<=", "eq": "==", "ge": ">=", "gt": ">"}.items():
    _define(getattr(operator, _name), _mask, partial(_emit_comparison, _symbol))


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


def _emit_counting(code: _Emitter, values: Any) -> Any:
    return code.builder.add(
        code.vector(values[0], code.kinds[0], types.int32), _constant(range(WIDTH))
    )


def _of_element(value: Any, element: Any) -> Any:
    return _VectorType(element.instance_type)


def _emit_view(code: _Emitter, values: Any) -> Any:
    return code.builder.bitcast(values[0], code.context.get_value_type(code.result))


def _emit_extreme(symbol: str, code: _Emitter, values: Any) -> Any:
    is_first = _emit_comparison(symbol, code, values)
    return code.builder.select(is_first, *code.alike(values)[1:])


def _emit_sqrt(code: _Emitter, values: Any) -> Any:
    return code.call(f"llvm.sqrt.{_suffix(values[0].type)}", values[0].type, values[0])


def _emit_reduction(names: tuple[str, str, str], code: _Emitter, values: Any) -> Any:
    name, vector = _pick(code.result, *names), values[0].type
    start = [vector.element(0)] if name == "fadd" else []
    name = f"llvm.vector.reduce.{name}.{_suffix(vector)}"
    return code.call(name, vector.element, *start, values[0])


def _emit_running_sum(code: _Emitter, values: Any) -> Any:
    (sums,) = values
    for shift in (1, 2, 4, 8):
        places = _constant(range(WIDTH - shift, 2 * WIDTH - shift))
        earlier = code.builder.shuffle_vector(sums.type(None), sums, places)
        sums = code.builder.fadd(sums, earlier)
    return sums


def _emit_take(code: _Emitter, values: Any) -> Any:
    """LLVM knows this pattern, and makes a permutation of it."""
    builder, (table, places) = code.builder, values
    taken = table.type(ir.Undefined)
    for lane in map(_INT, range(WIDTH)):
        element = builder.extract_element(table, builder.extract_element(places, lane))
        taken = builder.insert_element(taken, element, lane)
    return taken


_define(vectors.load, _loaded, _emit_load)
_define(vectors.store, _stored, _emit_store)
_define(vectors.load_where, _loaded, _emit_load)
_define(vectors.store_where, _stored, _emit_store)
_define(vectors.counting_from, lambda start: _VectorType(types.int32), _emit_counting)
_define(
    vectors.vector_of,
    _of_element,
    lambda code, values: code.vector(values[0], code.kinds[0], code.result.element),
)
_define(vectors.view_as, _of_element, _emit_view)
_define(
    vectors.where,
    lambda mask, *choices: _same(*choices),
    lambda code, values: code.builder.select(values[0], *code.alike(values)[1:]),
)
_define(vectors.maximum, _same, partial(_emit_extreme, ">"))
_define(vectors.minimum, _same, partial(_emit_extreme, "<"))
_define(vectors.sqrt, _same, _emit_sqrt)
_define(vectors.sum_of, _shared_element, partial(_emit_reduction, ("fadd", "add", "add")))
_define(vectors.highest_of, _shared_element, partial(_emit_reduction, ("fmax", "smax", "umax")))
_define(vectors.running_sum, _same, _emit_running_sum)
_define(vectors.take, lambda table, places: table, _emit_take)

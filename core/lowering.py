"""Shorter LLVM code for what kernels do most: index arrays, count through ranges, and do arithmetic.

Numba's code for these serves every kind of array and index, in up to 150 instructions that LLVM then folds
into a few. Writing, parsing and folding them is a sixth of a compilation. All other cases are left to numba.
"""

import operator
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.compiler_machinery import register_pass
from numba.core.ir_utils import get_definition, guard
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering
from numba.core.types.containers import BaseTuple


def _axes(index: Any) -> list[Any]:
    return list(index) if isinstance(index, BaseTuple) else [index]


def _is_packed(array: Any) -> bool:
    return isinstance(array, types.Array) and array.layout == "C" and isinstance(array.dtype, types.Number)


def _is_one_number(array: Any, index: Any) -> bool:
    axes = _axes(index)
    return (
        _is_packed(array) and len(axes) == array.ndim and all(isinstance(one, types.Integer) for one in axes)
    )


class _LeanLower(Lower):
    def lower_expr(self, result: Any, expr: Any) -> Any:
        if expr.op == "getattr" and isinstance(result, types.NestedArray):
            owner = self.typeof(expr.value.name)
            if isinstance(owner, types.Record):
                return self._nested_array(result, self.loadvar(expr.value.name), owner.offset(expr.attr))
        if expr.op == "getiter" and self._counts_by_one(expr.value):
            return self._counter(
                result, *cgutils.unpack_tuple(self.builder, self.loadvar(expr.value.name), 3)
            )
        return super().lower_expr(result, expr)

    def lower_getitem(self, result: Any, expr: Any, array: Any, index: Any, signature: Any) -> Any:
        kind, index_kind = self.typeof(array.name), self.typeof(index.name)
        if _is_one_number(kind, index_kind):
            found = self.builder.load(self._address(array, index))
        elif _is_packed(kind) and kind.ndim == 1 and index_kind == types.slice2_type:
            found = self._stretch(kind, self.loadvar(array.name), self.loadvar(index.name))
        else:
            return super().lower_getitem(result, expr, array, index, signature)
        return self.context.cast(self.builder, found, signature.return_type, result)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        kind = self.typeof(array.name)
        if not _is_one_number(kind, self.typeof(index.name)):
            return super().lower_setitem(array, index, value, signature)
        return self.builder.store(self._cast_var(value, kind.dtype), self._address(array, index))

    def lower_binop(self, result: Any, expr: Any, operation: Any) -> Any:
        """Numba would type the operation again for each constant, and compile a function for a square."""
        signature, operands = self.fndesc.calltypes[expr], (expr.lhs, expr.rhs)
        if operation is operator.pow and expr.static_rhs == 2 and signature.return_type == types.float64:
            base = self._cast_var(expr.lhs, types.float64)
            number = self.builder.fmul(base, base)
        elif operation is not operator.pow and all(isinstance(kind, types.Number) for kind in signature.args):
            apply = self.context.get_function(operation, signature)
            number = apply(self.builder, list(map(self._cast_var, operands, signature.args)))
        else:
            return super().lower_binop(result, expr, operation)
        return self.context.cast(self.builder, number, signature.return_type, result)

    def _field(self, kind: Any, name: str) -> int:
        return self.context.data_model_manager[kind].get_field_position(name)

    def _with_fields(self, kind: Any, whole: Any, **fields: Any) -> Any:
        for name, value in fields.items():
            whole = self.builder.insert_value(whole, value, self._field(kind, name))
        return whole

    def _nested_array(self, kind: Any, struct: Any, offset: int) -> Any:
        """All of it is constant but the address."""
        known = {
            "nitems": kind.nitems,
            "itemsize": kind.strides[-1],
            "shape": kind.shape,
            "strides": kind.strides,
        }
        values, whole = (
            {self._field(kind, name): known[name] for name in known},
            self.context.get_value_type(kind),
        )
        constant = ir.Constant(whole, [part(values.get(place)) for place, part in enumerate(whole.elements)])
        data = cgutils.get_record_member(self.builder, struct, offset, self.context.get_data_type(kind.dtype))
        return self._with_fields(kind, constant, data=data)

    def _address(self, array: Any, index: Any) -> Any:
        builder, kind, whole = self.builder, self.typeof(array.name), self.loadvar(array.name)
        given, index_kind, offset = self.loadvar(index.name), self.typeof(index.name), None
        places = cgutils.unpack_tuple(builder, given) if isinstance(index_kind, BaseTuple) else [given]
        for axis, (place, integer) in enumerate(zip(places, _axes(index_kind), strict=True)):
            place = self.context.cast(builder, place, integer, types.intp)
            length = builder.extract_value(whole, [self._field(kind, "shape"), axis])
            if integer.signed and getattr(integer, "literal_value", -1) < 0:
                place = self._from_end(place, length)
            offset = place if offset is None else builder.add(builder.mul(offset, length), place)
        return builder.gep(builder.extract_value(whole, self._field(kind, "data")), [offset])

    def _from_end(self, place: Any, length: Any) -> Any:
        return self.builder.select(
            cgutils.is_neg_int(self.builder, place), self.builder.add(place, length), place
        )

    def _stretch(self, kind: Any, whole: Any, bounds: Any) -> Any:
        """A slice with no step."""
        builder = self.builder
        length = builder.extract_value(whole, [self._field(kind, "shape"), 0])
        start, stop = (self._from_end(bound, length) for bound in cgutils.unpack_tuple(builder, bounds, 2))
        start = self._clipped(start, length.type(0), length)
        count = builder.sub(self._clipped(stop, start, length), start)
        data = builder.gep(builder.extract_value(whole, self._field(kind, "data")), [start])
        return self._with_fields(
            kind, whole, data=data, nitems=count, shape=cgutils.pack_array(builder, [count])
        )

    def _clipped(self, value: Any, low: Any, high: Any) -> Any:
        value = self.builder.select(self.builder.icmp_signed("<", value, low), low, value)
        return self.builder.select(self.builder.icmp_signed(">", value, high), high, value)

    def _counts_by_one(self, iterable: Any) -> bool:
        call = guard(get_definition, self.func_ir, iterable)
        if getattr(call, "op", None) != "call" or len(call.args) > 2 or call.vararg:
            return False
        return getattr(self.typeof(call.func.name), "typing_key", None) is range

    def _counter(self, kind: Any, start: Any, stop: Any, step: Any) -> Any:
        """The iterator over such a range."""
        place = cgutils.alloca_once_value(self.builder, start)
        count = cgutils.alloca_once_value(self.builder, self.builder.sub(stop, start))
        blank = self.context.get_constant_undef(kind)
        return self._with_fields(kind, blank, iter=place, stop=stop, step=step, count=count)


@register_pass(mutates_CFG=True, analysis_only=False)
class LeanLowering(NativeLowering):
    _name = "iongauge_lean_lowering"
    lowering_class = _LeanLower

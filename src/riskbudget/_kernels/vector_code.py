"""The operations of `tiles` in LLVM's vector instructions, which it maps to any processor.

Numba vectorises only an innermost loop, and so cannot keep a tile in registers while an outer loop
adds to it. That makes a factorisation several times slower.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, type_callable

from riskbudget._kernels.tiles import WIDTH, update_strip, update_tile

_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_LANES = ir.VectorType(ir.IntType(32), WIDTH)

# The alignment of one float32, which is all that an array promises.
_ALIGNMENT = 4

# Lets a product and a sum become one instruction.
_FUSED = ("contract",)


def _define(operation: Callable[..., None], height: int) -> None:
    signature = types.void(types.float32[:, ::1], *4 * [types.intp], types.float32)
    type_callable(operation)(lambda _: lambda work, row, column, first, last, scale: signature)

    def emit(context: Any, builder: Any, _: object, arguments: list[Any]) -> Any:
        work, row, column, first, last, scale = arguments
        array = context.make_array(signature.args[0])(context, builder, work)
        stride = builder.extract_value(array.shape, 1)

        def entry(i: Any, j: Any) -> Any:
            return builder.gep(array.data, [builder.add(builder.mul(i, stride), j)])

        def strip(i: Any) -> Any:
            return builder.bitcast(entry(i, column), _VECTOR.as_pointer())

        rows = [builder.add(row, row.type(offset)) for offset in range(height)]
        tile = [builder.load(strip(i), align=_ALIGNMENT) for i in rows]
        tile = [cgutils.alloca_once_value(builder, values) for values in tile]
        with cgutils.for_range(builder, last, first) as loop:
            source = builder.load(strip(loop.index), align=_ALIGNMENT)
            for i, values in zip(rows, tile, strict=True):
                ratio = _in_every_lane(builder, builder.load(entry(loop.index, i)))
                term = builder.fmul(ratio, source, flags=_FUSED)
                builder.store(builder.fsub(builder.load(values), term, flags=_FUSED), values)
        for i, values in zip(rows, tile, strict=True):
            scaled = builder.fmul(builder.load(values), _in_every_lane(builder, scale))
            builder.store(scaled, strip(i), align=_ALIGNMENT)
        return context.get_dummy_value()

    lower_builtin(operation, *signature.args)(emit)


def _in_every_lane(builder: Any, value: Any) -> Any:
    vector = builder.insert_element(_VECTOR(ir.Undefined), value, _LANES.element(0))
    return builder.shuffle_vector(vector, vector, _LANES(None))


_define(update_tile, WIDTH)
_define(update_strip, 1)

"""The small vocabulary in which kernels are written: explicit SIMD over borrowed memory.

    for i in range(first, last):
        for j in blocks(dim):                 # j covers eight columns
            x[i, j] += w * v[i, j]            # eight numbers at a time; scalars broadcast

LLVM maps eight lanes onto whatever registers the processor has. Writing the lanes out, rather than
hoping for the auto-vectoriser, keeps short rows fast, sums reproducible and compile times low.
"""

from .cache import cache_folder, source_digest
from .jit import (
    address_if_loaded,
    address_of,
    announcing_compilation,
    entry_point,
    inline,
    invoke,
    invoke_with,
    kernel,
    loading_seconds,
    on_compiling,
)
from .lanes import (
    LANES,
    Lanes,
    Mask,
    Words,
    any_lane,
    broadcast,
    floor,
    fma,
    from_bits,
    lane,
    lane_bits,
    largest,
    maximum,
    minimum,
    product,
    rint,
    smallest,
    sqrt,
    to_bits,
    total,
    where,
)
from .structs import Address, Shapes, Struct, Unsaved, reader_of
from .views import (
    Block,
    IndexMatrix,
    Indices,
    Matrix,
    Vector,
    block_at,
    blocks,
    borrow,
    columns,
    counters,
    gather,
    holding,
    last_block,
    padded,
    words_of,
)

__all__ = [
    "Address", "Block", "IndexMatrix", "Indices", "LANES", "Lanes", "Mask", "Matrix", "Shapes", "Struct", "Unsaved",
    "Vector", "Words", "address_of", "any_lane", "block_at", "blocks", "borrow", "broadcast", "columns", "counters",
    "entry_point", "floor", "fma", "from_bits", "gather", "holding", "inline", "invoke", "kernel", "lane",
    "lane_bits", "largest", "last_block", "maximum", "minimum", "padded", "product", "rint", "smallest", "sqrt",
    "reader_of", "to_bits", "total", "where", "words_of", "announcing_compilation", "invoke_with", "source_digest",
    "address_if_loaded", "cache_folder", "on_compiling", "loading_seconds",
]  # fmt: skip

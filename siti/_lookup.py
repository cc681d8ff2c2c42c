"""Code values as P. Both ways read the same table, so they give the same bits.

Looking samples up one by one takes longer than all the arithmetic of SI and TI; gather instructions and a
table of pairs are no quicker. AVX-512 VBMI can look up 64 bytes at once in a page of 128, so there the table
is split into pages, and each page into the four bytes of its floats.
"""

import numpy as np

from lumaframes._kernels import kernel_part, scratch
from lumaframes._kernels import vectors as v
from lumaframes._vectors import HAS_BYTE_PERMUTE

_PAGE_BITS = 7
_PAGE = 1 << _PAGE_BITS
_MOST_PAGES = 8  # beyond 10 bits, going through the pages costs more than it saves


def for_any_code(table: np.ndarray) -> np.ndarray:
    """`table` continued with its last entry over all of uint16, so that no index needs a check."""
    whole = scratch("siti.table", (2**16,), np.float32)
    whole[: len(table)], whole[len(table) :] = table, table[-1]
    return whole


def pages_of(table: np.ndarray, width: int) -> np.ndarray:
    """The bytes of `table` by page, byte and entry; empty if pages are of no use."""
    if not HAS_BYTE_PERMUTE or len(table) > _MOST_PAGES * _PAGE or width < _PAGE:
        return np.empty(0, np.uint8)
    pages = scratch("siti.pages", (len(table) // _PAGE, 4, _PAGE), np.uint8)
    pages[:] = table.view(np.uint8).reshape(-1, _PAGE, 4).transpose(0, 2, 1)
    return pages.reshape(-1)


@kernel_part
def look_up(
    luma: np.ndarray, y: int, start: int, table: np.ndarray, pages: np.ndarray, rows: np.ndarray, row: int
) -> None:
    """Row `y`, at least from column `start` on."""
    if HAS_BYTE_PERMUTE:  # noqa: SIM102 (Numba drops the branch only if the constant stands alone)
        if len(pages):
            _by_pages(luma, y, pages, rows, row)
            return
    for x in range(start, luma.shape[1]):
        rows[row, x] = table[luma[y, x]]


@kernel_part
def _by_pages(luma: np.ndarray, y: int, pages: np.ndarray, rows: np.ndarray, row: int) -> None:
    width, peak = luma.shape[1], len(pages) // 4 - 1
    for start in range(0, width, _PAGE):
        x = min(start, width - _PAGE)  # the last vector overlaps the one before
        for offset in range(0, _PAGE, 32):
            v.prefetch(luma, (y, x + offset), 2)
        codes = v.minimum(v.load(luma, (y, x), _PAGE), peak)
        entry, page = v.convert(codes, np.uint8), v.convert(codes >> _PAGE_BITS, np.uint8)
        first = second = third = fourth = entry
        for number in range(len(pages) // (4 * _PAGE)):
            at, here = 4 * _PAGE * number, page == number
            if not v.any_lane(here):
                continue
            first = v.select(here, v.permute_bytes(v.load(pages, at, _PAGE), entry), first)
            second = v.select(here, v.permute_bytes(v.load(pages, at + _PAGE, _PAGE), entry), second)
            third = v.select(here, v.permute_bytes(v.load(pages, at + 2 * _PAGE, _PAGE), entry), third)
            fourth = v.select(here, v.permute_bytes(v.load(pages, at + 3 * _PAGE, _PAGE), entry), fourth)
        low, high = v.interleave(first, second, np.uint16), v.interleave(third, fourth, np.uint16)
        v.store(rows, (row, x), v.interleave(low, high, np.float32))

"""Code values as P, in whole steps of 24 bits: as fine as float32, and with exact sums.

Looking samples up one by one takes longer than all the arithmetic of SI and TI; gather instructions and a
table of pairs are no quicker. AVX-512 VBMI can look up 64 bytes at once in a page of 128, so there the table
is split into pages, and each page into its three bytes. Both ways give the same bits.
"""

import math
from typing import Any

import numpy as np

from lumaframes._kernels import HAS_BYTE_PERMUTE, kernel_part, scratch
from lumaframes._kernels import vectors as v

_BYTES = 3
_PAGE_BITS = 7
PAGE = 1 << _PAGE_BITS
_MOST_PAGES = 8  # beyond 10 bits, going through the pages costs more than it saves


def in_steps(table: np.ndarray) -> tuple[np.ndarray, float]:
    """`table` as steps above its lowest entry, and the size of a step."""
    span = 1.001 * float(np.ptp(table))  # with room for rounding up
    step = 2.0 ** (math.frexp(span)[1] - 8 * _BYTES)
    steps = np.rint(table.astype(np.float64) / step)
    return (steps - steps.min()).astype(np.int32), step


def for_any_code(table: np.ndarray) -> np.ndarray:
    """`table` continued with its last entry over all of uint16, so that no index needs a check."""
    whole = scratch("siti.table", (2**16,), table.dtype)
    whole[: len(table)], whole[len(table) :] = table, table[-1]
    return whole


def pages_of(steps: np.ndarray, width: int) -> np.ndarray:
    """The bytes of `steps` by page, byte and entry; empty if pages are of no use."""
    if not HAS_BYTE_PERMUTE or len(steps) > _MOST_PAGES * PAGE or width < PAGE:
        return np.empty(0, np.uint8)
    pages = scratch("siti.pages", (len(steps) // PAGE, _BYTES, PAGE), np.uint8)
    pages[:] = steps.view(np.uint8).reshape(-1, PAGE, 4).transpose(0, 2, 1)[:, :_BYTES]
    return pages.reshape(-1)


@kernel_part
def by_pages(luma: np.ndarray, y: int, x: int, pages: np.ndarray) -> Any:
    """A page's length of samples from `luma[y, x]` on. Neighbours mostly share a page."""
    for offset in range(0, PAGE, 32):
        v.prefetch(luma, (y, x + offset), 2)
    peak = len(pages) // _BYTES - 1
    codes = v.minimum(v.load(luma, (y, x), PAGE), peak)
    entry, page = v.convert(codes, np.uint8), v.convert(codes >> _PAGE_BITS, np.uint8)
    likely = min(luma[y, x], peak) >> _PAGE_BITS
    low, middle, high = _in_page(pages, likely, entry)
    if v.any_lane(page != likely):
        for number in range((peak >> _PAGE_BITS) + 1):
            here = page == number
            if number != likely and v.any_lane(here):
                found = _in_page(pages, number, entry)
                low, middle = v.select(here, found[0], low), v.select(here, found[1], middle)
                high = v.select(here, found[2], high)
    return v.interleave(v.interleave(low, middle, np.uint16), v.convert(high, np.uint16), np.int32)


@kernel_part
def _in_page(pages: np.ndarray, number: int, entry: Any) -> tuple[Any, Any, Any]:
    at = _BYTES * PAGE * number
    return (
        v.permute_bytes(v.load(pages, at, PAGE), entry),
        v.permute_bytes(v.load(pages, at + PAGE, PAGE), entry),
        v.permute_bytes(v.load(pages, at + 2 * PAGE, PAGE), entry),
    )

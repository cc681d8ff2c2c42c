"""Code values as P, in whole steps of 24 bits: as fine as float32, and with exact sums.

Looking samples up one by one takes longer than all the arithmetic of SI and TI; gather instructions and a
table of pairs are no quicker. So the table is split into its three bytes, and byte shuffles look up a whole
vector at once: in pages of 128 entries with AVX-512 VBMI, and in windows of 16 with AVX2. Neighbouring
samples mostly span few of either. All three ways give the same bits.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from lumaframes._kernels import HAS_AVX2, HAS_BYTE_PERMUTE, aligned_zeros, kernel_part
from lumaframes._kernels import vectors as v

from ._perceptual import perceptual_table
from ._settings import Settings

_BYTES = 3
_PAGE_BITS = 7
_PAGE = 1 << _PAGE_BITS
_MOST_PAGES = 8  # beyond 10 bits, going through the pages costs more than it saves
_WINDOW = 16
_STRETCH, _LANES = 64, 32  # a stretch of two vectors shares its windows
_WIDEST_SPAN = 4 * _WINDOW  # of a stretch's values: more windows cost more than they save
_BACK_OFF = 12 * _STRETCH  # texture goes on, so after too wide a span this many samples are not even tried

_Bytes = tuple[Any, Any, Any]  # the low, middle and high byte of each lane


class Lookup(NamedTuple):
    peak: int  # the largest code value
    table: np.ndarray  # for all of uint16, so that no index needs a check
    pages: np.ndarray  # by page, byte and entry; empty if pages are of no use
    windows: np.ndarray  # a row for each byte; then each again, XORed with itself one window earlier


@functools.lru_cache(maxsize=8)
def lookup_for(bit_depth: int, settings: Settings) -> tuple[Lookup, float]:
    """255·P as steps above its lowest value, and the size of a step."""
    p = perceptual_table(bit_depth, settings)
    step = 2.0 ** (math.frexp(1.001 * float(np.ptp(p)))[1] - 8 * _BYTES)  # with room for rounding up
    steps = np.rint(p.astype(np.float64) / step)
    steps = (steps - steps.min()).astype("<i4")
    by_byte = steps.view(np.uint8).reshape(-1, 4).T[:_BYTES]
    pages = aligned_zeros((by_byte.size if len(steps) <= _MOST_PAGES * _PAGE else 0,), np.uint8)
    pages[:] = by_byte.reshape(_BYTES, -1, _PAGE).transpose(1, 0, 2).ravel()[: len(pages)]
    windows = np.pad(by_byte, [(0, 0), (0, _WINDOW)])
    windows = np.ascontiguousarray(np.vstack([windows, windows ^ np.roll(windows, _WINDOW, axis=1)]))
    return Lookup(len(steps) - 1, for_any_code(steps), pages, windows), step


def for_any_code(table: np.ndarray) -> np.ndarray:
    """`table` continued with its last entry over all of uint16."""
    return np.pad(table, (0, 2**16 - len(table)), "edge")


@kernel_part
def look_up_row(luma: np.ndarray, y: int, lookup: Lookup, row: np.ndarray) -> None:
    """Look up row `y` in the widest way that fits. The last vector overlaps the one before."""
    width = luma.shape[1]
    if HAS_BYTE_PERMUTE:  # noqa: SIM102 - a condition of its own, so that Numba drops the branch
        if len(lookup.pages) and width >= _PAGE:
            for x in range(0, width, _PAGE):
                v.store(row, min(x, width - _PAGE), _by_pages(luma, y, min(x, width - _PAGE), lookup.pages))
            return
    if width < _STRETCH:
        for x in range(width):
            v.put(row, x, v.get(lookup.table, v.get(luma, (y, x))))
        return
    next_try = 0
    for start in range(0, width, _STRETCH):
        x = min(start, width - _STRETCH)
        v.prefetch(luma, (y, x), 2)
        v.prefetch(luma, (y, x + _LANES), 2)
        if HAS_AVX2:  # noqa: SIM102
            if start >= next_try:
                if _by_windows(luma, y, x, lookup, row):
                    continue
                next_try = start + _BACK_OFF
        for at in range(_STRETCH // 4):
            v.store(row, x + 4 * at, v.gather(lookup.table, v.load(luma, (y, x + 4 * at), 4)))


@kernel_part
def _by_windows(luma: np.ndarray, y: int, x: int, lookup: Lookup, row: np.ndarray) -> bool:
    """Look up a stretch from `luma[y, x]` on, unless its values span too much.

    A shuffle gives zero for a sample below its window, so the XORs add up to the entry of its own window.
    """
    codes = v.load(luma, (y, x), _STRETCH)
    first, second = v.split(codes, _LANES)
    least, most = v.smallest(codes), v.smallest(v.maximum(first, second) ^ -1) ^ np.iinfo(luma.dtype).max
    if most - least >= _WIDEST_SPAN or most > lookup.peak:
        return False
    left, right = v.split(v.convert(codes - least, np.uint8), _LANES)
    left, right = v.quarters_apart(left), v.quarters_apart(right)
    of_left, of_right = (
        _in_window(lookup.windows, 0, least, left),
        _in_window(lookup.windows, 0, least, right),
    )
    while most - least >= _WINDOW:
        least, left, right = least + _WINDOW, left - _WINDOW, right - _WINDOW
        of_left = _xor(of_left, _in_window(lookup.windows, _BYTES, least, left))
        of_right = _xor(of_right, _in_window(lookup.windows, _BYTES, least, right))
    v.store(row, x, v.join_bytes(of_left[0], of_left[1], of_left[2]))
    v.store(row, x + _LANES, v.join_bytes(of_right[0], of_right[1], of_right[2]))
    return True


@kernel_part
def _in_window(windows: np.ndarray, first_row: int, start: int, entry: Any) -> _Bytes:
    return (
        v.shuffle_bytes(v.load(windows, (first_row, start), _WINDOW), entry),
        v.shuffle_bytes(v.load(windows, (first_row + 1, start), _WINDOW), entry),
        v.shuffle_bytes(v.load(windows, (first_row + 2, start), _WINDOW), entry),
    )


@kernel_part
def _xor(one: _Bytes, other: _Bytes) -> _Bytes:
    return one[0] ^ other[0], one[1] ^ other[1], one[2] ^ other[2]


@kernel_part
def _by_pages(luma: np.ndarray, y: int, x: int, pages: np.ndarray) -> Any:
    """A page's length of samples from `luma[y, x]` on. Neighbours mostly share a page."""
    for offset in range(0, _PAGE, 32):
        v.prefetch(luma, (y, x + offset), 2)
    peak = len(pages) // _BYTES - 1
    codes = v.minimum(v.load(luma, (y, x), _PAGE), peak)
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
def _in_page(pages: np.ndarray, number: int, entry: Any) -> _Bytes:
    at = _BYTES * _PAGE * number
    return (
        v.permute_bytes(v.load(pages, at, _PAGE), entry),
        v.permute_bytes(v.load(pages, at + _PAGE, _PAGE), entry),
        v.permute_bytes(v.load(pages, at + 2 * _PAGE, _PAGE), entry),
    )

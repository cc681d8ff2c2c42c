"""Whether an encode is what was asked for, by its own headers.

FFmpeg tells the headers only through its log, whose level is global: this is for the encoding process alone.
"""

import re
from pathlib import Path

import av
import av.logging
from av.bitstream import BitStreamFilterContext

from .codecs import Encoding
from .conversion import Format
from .writing import EncoderError

_FIELD = re.compile(r"(base_q_idx|init_qp_minus26|slice_qp_delta)\s+[01]+ = (-?\d+)")
_TOP_INDICES = {62: 249, 63: 255}  # AV1 and VP9 number their quantisers 4·QP, but for these


def check_encode(path: Path, encoding: Encoding, target: Format, frames: int) -> None:
    with av.open(f"file:{path.absolute()}") as container:
        picture = next(container.decode(video=0))
    found = (picture.format.components[0].bits, picture.width, picture.height)
    if found != (encoding.bit_depth, target.width, target.height):
        raise EncoderError(
            f"{encoding.encoder} wrote {found[1]}x{found[2]} at {found[0]} bits, "
            f"not {target.width}x{target.height} at {encoding.bit_depth}"
        )
    if encoding.qp is None:
        return
    wanted = (
        _TOP_INDICES.get(encoding.qp, 4 * encoding.qp) if encoding.codec in ("av1", "vp9") else encoding.qp
    )
    used = quantisers(path)
    if len(used) < frames or set(used) != {wanted}:
        seen = f"{min(used)} to {max(used)} in {len(used)} of {frames} frames" if used else "none"
        raise EncoderError(f"{encoding.encoder} did not hold the quantiser {wanted}: its headers give {seen}")


def quantisers(path: Path) -> list[int]:
    """The quantiser of each frame or slice: the standard's QP in H.264 and HEVC, the index in AV1 and VP9."""
    av.logging.set_level(av.logging.INFO)
    av.logging.set_skip_repeated(False)
    found, initial = [], 26
    with av.open(f"file:{path.absolute()}") as container, av.logging.Capture() as log:
        stream = container.streams.video[0]
        tracer = BitStreamFilterContext("trace_headers", stream)
        for packet in container.demux(stream):
            if packet.size:
                tracer.filter(packet)
            for name, value in _FIELD.findall("".join(line for _, _, line in log)):
                if name == "init_qp_minus26":
                    initial = 26 + int(value)
                else:
                    found.append(int(value) + (initial if name == "slice_qp_delta" else 0))
            log.clear()
    return found

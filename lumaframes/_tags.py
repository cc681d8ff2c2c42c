"""Range and transfer, by one order of trust: the bitstream, the container, Dolby Vision signalling."""

import re

import av
from av import VideoFrame

from ._errors import TAG_WORDS
from ._headers import HEVC_HEADERS, annex_b_units
from ._tracks import Opened

# The code points of ITU-T H.273, and FFmpeg's numbers for the range.
_UNSPECIFIED = 2
TRANSFER_NAMES = {0: None, 2: None, 3: None, 8: "linear", 9: "log", 10: "log", 16: "hdr10", 18: "hlg"}
_TRANSFER_CODES = {"sdr": 1, "hdr10": 16, "hlg": 18}
_RANGE_NAMES = {1: "limited", 2: "full"}
_RANGE_CODES = {None: 0, "limited": 1, "full": 2}

_CONTAINERS_WITH_TAGS = ("mov", "matroska", "mxf", "yuv4mpegpipe", "flv")
# Other decoders report their codec's usual range, whatever the file holds.
_CODECS_WITH_A_RANGE = ("h264", "hevc", "vvc", "av1", "vp9", "mpeg4", "mjpeg", "dirac", "apv", "dpx")
_FULL_RANGE_CODECS = ("png", "tiff", "pgm", "pam", "bmp", "sgi", "targa")
# The range and transfer of a Dolby Vision base layer, by its compatibility id. 0 is that of profile 5.
_DOLBY_VISION = {
    0: ("full", "hdr10"),
    1: ("limited", "hdr10"),
    2: ("limited", "sdr"),
    4: ("limited", "hlg"),
    6: ("limited", "hdr10"),
}
_DOLBY_VISION_ONLY = ("dvh1", "dvhe", "dva1", "dvav", "dav1")  # sample entries without a fallback


def range_of(picture: VideoFrame) -> str | None:
    return "full" if picture.format.name.startswith("yuvj") else _RANGE_NAMES.get(picture.color_range)


class Tags:
    """Resolves the tags of a track's pictures, and adds to `notices` what is doubtful about them."""

    def __init__(self, opened: Opened, notices: dict[str, str]) -> None:
        self._opened, self._notices = opened, notices
        # Before decoding, this holds the container's tags. Many decoders overwrite them with "unspecified".
        self._stated = opened.track.codec_context
        self._has_tags = opened.format in _CONTAINERS_WITH_TAGS
        self._resolved: dict[tuple[int, int, bool], tuple[str | None, str | None]] = {}

    def resolve(self, picture: VideoFrame, from_rgb: bool) -> tuple[str | None, str | None]:
        """The range and the transfer. They are put on the picture too, for whoever encodes it."""
        key = picture.color_range, picture.color_trc, from_rgb
        if (found := self._resolved.get(key)) is None:
            found = self._resolved[key] = self._by_trust(picture, from_rgb)
        color_range, transfer = found
        picture.color_range = _RANGE_CODES[color_range]
        if transfer and TRANSFER_NAMES.get(key[1], "sdr") is None:
            self._describe_colour(picture, transfer)
        return found

    def _by_trust(self, picture: VideoFrame, from_rgb: bool) -> tuple[str | None, str | None]:
        in_container = _RANGE_NAMES.get(self._stated.color_range) if self._has_tags else None
        dolby_range, dolby_transfer = self._dolby_vision(picture)
        color_range = self._first_of(
            self._range_in_bitstream(picture, rival=in_container or dolby_range), in_container, dolby_range
        )
        transfer = self._first_of(
            TRANSFER_NAMES.get(picture.color_trc, "sdr"),
            TRANSFER_NAMES.get(self._stated.color_trc, "sdr") if self._has_tags else None,
            dolby_transfer,
        )
        is_usually_full = from_rgb or self._opened.codec in _FULL_RANGE_CODECS
        return color_range or ("full" if is_usually_full else range_of(picture)), transfer

    def _first_of(self, *tags: str | None) -> str | None:
        places = ("the bitstream", "the container", "the Dolby Vision signalling")
        stated = [(place, tag) for place, tag in zip(places, tags, strict=True) if tag]
        if not stated:
            return None
        trusted, chosen = stated[0]
        for place, tag in stated[1:]:
            # Later pictures are left out: where the container is silent, FFmpeg repeats the first one's tags.
            if tag != chosen and not self._resolved:
                setting = "range" if tag in _RANGE_CODES else "transfer"
                self._notices[f"{setting}-conflict"] = (
                    f"{trusted} says {TAG_WORDS.get(chosen, chosen)}, but {place} says "
                    f"{TAG_WORDS.get(tag, tag)}; {trusted} counts unless `{setting}` is given"
                )
        return chosen

    def _range_in_bitstream(self, picture: VideoFrame, rival: str | None) -> str | None:
        codec, reported = self._opened.codec, range_of(picture)
        if codec == "tiff":
            return _tiff_range(picture)
        if codec in ("png", "apng"):  # only a cICP chunk makes it limited
            return reported if reported == "limited" else None
        if (codec, reported, rival) == ("hevc", "limited", "full"):
            return reported if _hevc_states_limited(self._opened) else None
        return reported if codec in _CODECS_WITH_A_RANGE else None

    def _dolby_vision(self, picture: VideoFrame) -> tuple[str | None, str | None]:
        compatibility = self._opened.details.dolby_vision
        if compatibility is None:
            # Every other profile tags its base layer, so Dolby's data in an untagged stream means profile 5.
            is_untagged = picture.color_trc == self._stated.color_trc == _UNSPECIFIED
            has_data = is_untagged and any(kind.name.startswith("DOVI") for kind in picture.side_data)
            if not has_data and self._opened.details.sample_entry not in _DOLBY_VISION_ONLY:
                return None, None
        if not compatibility:
            self._notices["dolby-vision"] = (
                "this Dolby Vision video has no HDR10, HLG or SDR base layer, as in profile 5; "
                "it was measured as coded, without Dolby's reshaping, so the numbers are approximate"
            )
        return _DOLBY_VISION.get(compatibility or 0, (None, None))

    def _describe_colour(self, picture: VideoFrame, transfer: str) -> None:
        stated = self._stated
        is_stated = TRANSFER_NAMES.get(stated.color_trc, "sdr") == transfer
        picture.color_trc = stated.color_trc if is_stated else _TRANSFER_CODES[transfer]
        for name in ("color_primaries", "colorspace"):
            if getattr(picture, name) == _UNSPECIFIED:
                setattr(picture, name, getattr(stated, name))


def _tiff_range(picture: VideoFrame) -> str | None:
    """By the first pair of the tag ReferenceBlackWhite, which FFmpeg passes on as text."""
    try:
        fractions = re.findall(r"(\d+):([1-9]\d*)", picture.metadata.get("ReferenceBlackWhite", ""))
    except UnicodeError:  # in another tag
        return None
    if len(fractions) < 2:
        return None
    black, white = (int(top) / int(bottom) for top, bottom in fractions[:2])
    return "limited" if black > white / 32 else "full"  # halfway to 16/235


def _hevc_states_limited(opened: Opened) -> bool:
    """The decoder says "limited" also where the stream is silent. Only then does saying so change it."""

    def rewritten(option: str) -> list[bytes]:
        decoder = opened.decoder_after(f"hevc_mp4toannexb,hevc_metadata{option}")
        units = annex_b_units(decoder.extradata or b"")
        return [unit for unit in units if unit[0] >> 1 in HEVC_HEADERS]

    try:
        return rewritten("") == rewritten("=video_full_range_flag=0")
    except av.FFmpegError:
        return True

"""The extensions of media files. Names contain dots (59.94fps), so only these count as one."""


def _suffixes(names: str) -> tuple[str, ...]:
    return tuple(f".{name}" for name in names.split())


VIDEO_SUFFIXES = _suffixes(
    "mp4 m4v mov 3gp mkv webm avi mxf nut flv ogv asf wmv ts mts m2ts mpg mpeg vob dv m3u8 y4m yuv "
    "264 h264 avc 265 h265 hevc 266 h266 vvc av1 obu vp9 ivf m2v"
)
PICTURE_SUFFIXES = _suffixes("png tif tiff dpx jpg jpeg bmp webp avif jxl gif")
AUDIO_SUFFIXES = _suffixes("wav flac")

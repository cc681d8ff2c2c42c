"""HLS playlists: every segment is read or named, and a folder holds a playlist as one clip."""

import pytest

from clipgauge._base.inputs import find_videos
from tests.lumaframes.samples import encoded, read, remuxed

KINDS = {
    "ts": {},
    "fmp4": {"hls_segment_type": "fmp4"},
    "byte ranges": {"hls_flags": "single_file"},
    "fmp4 byte ranges": {"hls_segment_type": "fmp4", "hls_flags": "single_file"},
}


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    return encoded(tmp_path_factory.mktemp("source") / "a.mp4", "h264", range(40))


def playlist(source, folder, kind="ts"):
    folder.mkdir(exist_ok=True)
    options = {"hls_time": "0.3", "hls_list_size": "0"} | KINDS[kind]
    return remuxed(source, folder / "i.m3u8", container_options=options)


def restarting(source, folder):
    """Segments that were muxed one by one, so that each starts its counters anew."""
    for n in range(5):
        remuxed(source, folder / f"i{n}.ts", keep=slice(8 * n, 8 * n + 8), options={"avoid_negative_ts": "0"})
    lines = "".join(f"#EXTINF:0.32,\ni{n}.ts\n" for n in range(5))
    (folder / "i.m3u8").write_text(f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n{lines}#EXT-X-ENDLIST\n")
    return folder / "i.m3u8"


@pytest.mark.parametrize("kind", [*KINDS, "restarting"])
def test_a_playlist_gives_the_frames_of_its_source_with_or_without_an_end(source, tmp_path, kind):
    path = playlist(source, tmp_path, kind) if kind in KINDS else restarting(source, tmp_path)
    assert read(path) == read(source)
    path.write_text(path.read_text().replace("#EXT-X-ENDLIST", ""))
    assert read(path) == read(source)


@pytest.mark.parametrize(("kind", "suffix"), [("ts", "ts"), ("fmp4", "m4s")])
@pytest.mark.parametrize("number", [0, 2, 4])
@pytest.mark.parametrize("harm", ["missing", "empty", "cut", "an error page"])
def test_a_bad_segment_is_named(source, tmp_path, kind, suffix, number, harm):
    path, segment = playlist(source, tmp_path, kind), tmp_path / f"i{number}.{suffix}"
    if harm == "missing":
        segment.unlink()
    else:
        left = {"empty": b"", "cut": segment.read_bytes()[:-100]}
        segment.write_bytes(left.get(harm, b"<html>Not found</html>" * 40))
    reading = read(path)
    assert segment.name in reading.fault
    assert len(reading.frames) == 32 or harm == "cut"


def test_a_discontinuity_adds_no_time(source, tmp_path):
    path = restarting(source, tmp_path)
    path.write_text(path.read_text().replace("#EXTINF:0.32,\ni2.ts", "#EXT-X-DISCONTINUITY"))
    reading = read(path)
    assert reading.fault is None and reading.frames[-1][:2] == (31, 1.24)


def test_a_master_playlist_gives_its_largest_variant_and_a_folder_one_clip(source, tmp_path):
    playlist(source, tmp_path / "large", "fmp4")
    playlist(encoded(tmp_path / "small.mp4", "h264", range(9), size=(48, 32)), tmp_path / "small")
    master = tmp_path / "master.m3u8"
    master.write_text(
        '#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=9,CODECS="a,b",RESOLUTION=48x32\nsmall/i.m3u8\n'
        "#EXT-X-STREAM-INF:BANDWIDTH=5,RESOLUTION=96x64\nlarge/i.m3u8\n"
    )
    assert [len(read(master, stream=stream).frames) for stream in (None, 0, 1)] == [40, 9, 40]
    assert "from 0 to 1" in read(master, stream=2).fault

    (tmp_path / "favourites.m3u8").write_text("#EXTM3U\n#EXTINF:1,A film\nsmall.mp4\n")
    assert "not an HLS playlist" in read(tmp_path / "favourites.m3u8").fault
    for name in ("a.266", "b.VVC"):
        (tmp_path / name).touch()
    assert find_videos([tmp_path]) == [str(tmp_path / n) for n in ("a.266", "b.VVC", master, "small.mp4")]


def test_an_encrypted_playlist_is_refused(source, tmp_path):
    path = playlist(source, tmp_path)
    path.write_text(path.read_text().replace("#EXTINF", '#EXT-X-KEY:METHOD=AES-128,URI="key"\n#EXTINF', 1))
    assert "encrypted" in read(path).fault

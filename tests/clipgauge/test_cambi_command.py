"""`clipgauge cambi` beside the real libvmaf."""

import json
import re
from itertools import islice

import av
import numpy as np
import pytest

import cambi
from benchmarks.peers import libvmaf_log
from tests.clipgauge.compat_clips import (
    assert_refused,
    banded,
    cut,
    pictures,
    pipe_in,
    raw,
    write_tagged,
    write_y4m,
)

SCORE = re.compile(r'(?<=[ ",])\d+\.\d{6}(?!\d)')
EVERY_OPTION = {
    "window_size": 100,
    "topk": 0.12345678,
    "tvi_threshold": 0.01,
    "max_log_contrast": 3,
    "eotf": "pq",
    "enc_width": 340,
    "enc_height": 220,
    "enc_bitdepth": 9,
    "cambi_vis_lum_threshold": 0.5,
    "cambi_high_res_speedup": 1080,
    "cambi_max_val": 17,
    "cambi_topk": 0.3,
    "cambi_eotf": "pq",
    "src_width": 360,
    "src_height": 230,
}
OPTIONS = [
    {},
    {"topk": 0.6, "window_size": 65, "eotf": "bt1886", "cambi_max_val": 1000, "cambi_high_res_speedup": 0},
    {"topk": 0.1},
    {"topk": 1},
    {"topk": "1e-4"},
    {"cambi_topk": 0.3},
    {"cambi_topk": 0.3, "topk": 0.6},
    {"cambi_topk": 0.6, "topk": 0.3},
    {"window_size": 127, "tvi_threshold": 0.05},
    {"max_log_contrast": 0},
    {"max_log_contrast": 5},
    {"eotf": "pq"},
    {"cambi_eotf": "pq", "eotf": "bt1886"},
    {"cambi_eotf": "bt1886", "eotf": "pq"},
    {"cambi_eotf": "pq", "eotf": "hlg"},
    {"enc_width": 384, "enc_height": 240},
    {"enc_width": 301, "enc_height": 171},
    {"enc_width": 640, "enc_height": 480},
    {"enc_bitdepth": 8},
    {"enc_bitdepth": 10},
    {"src_width": 320, "src_height": 200},
    {"cambi_vis_lum_threshold": 20},
    {"cambi_max_val": 2.5},
    EVERY_OPTION,
]


@pytest.fixture
def clip(tmp_path):
    return write_y4m(tmp_path / "encode.y4m", banded())


def as_string(options):
    return "cambi" + ("=" if options else "") + ":".join(f"{name}={value}" for name, value in options.items())


def as_flags(options):
    return [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]


def scores_of(done, key="cambi"):
    return [frame["metrics"][key] for frame in json.loads(done.stdout)["frames"]]


def drawn(folder, width, height):
    """For each frame of the first heat map, whether it shows anything."""
    samples = np.fromfile(folder / f"cambi_heatmap_scale_0_{width}x{height}_16b.gray", "<u2")
    return samples.reshape(-1, width * height).any(axis=1).tolist()


def assert_same(done, theirs):
    """The same text, but for the scores' last digits, the speed, and our mark in the version."""

    def layout(text):
        return SCORE.sub("#", re.sub(r'(?<=fps)(": |=")\d+\.\d\d|\+clipgauge[^"]+', "", text))

    assert done.returncode == 0
    assert layout(done.stdout) == layout(theirs)
    expected = list(map(float, SCORE.findall(theirs)))
    assert expected
    assert list(map(float, SCORE.findall(done.stdout))) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("bit_depth", [8, 10])
@pytest.mark.parametrize("options", OPTIONS, ids=as_string)
def test_strings_and_flags_give_the_log_of_libvmaf(cli, tmp_path, options, bit_depth):
    encode, source = banded(2, bit_depth=bit_depth), banded(2, bit_depth=bit_depth, band=70, seed=1)
    path = write_y4m(tmp_path / "encode.y4m", encode, bit_depth)
    alone = libvmaf_log(pictures(encode, bit_depth), options)
    assert_same(cli("cambi", path, "--feature", as_string(options)), alone)
    assert_same(cli("cambi", path, *as_flags(options)), alone)

    both = libvmaf_log(
        pictures(encode, bit_depth), {**options, "full_ref": "true"}, sources=pictures(source, bit_depth)
    )
    reference = write_y4m(tmp_path / "source.y4m", source, bit_depth)
    assert_same(cli("cambi", path, "--reference", reference, *as_flags(options)), both)


@pytest.mark.parametrize("log_format", ["json", "csv", "xml", "sub"])
@pytest.mark.parametrize("full_ref", ["true", "false"])
def test_every_format_is_that_of_libvmaf(cli, clip, tmp_path, log_format, full_ref):
    source = banded(band=70)
    options = {"topk": 0.1, "enc_width": 320, "enc_height": 200, "full_ref": full_ref}
    arguments = [clip, "-r", write_y4m(tmp_path / "source.y4m", source), "--feature", as_string(options)]
    theirs = libvmaf_log(pictures(banded()), options, sources=pictures(source), log_format=log_format)
    assert_same(cli("cambi", *arguments, "--format", log_format), theirs)

    log = tmp_path / f"log.{log_format}"
    done = cli("cambi", *arguments, "-o", log)
    assert done.stdout == ""
    done.stdout = log.read_text()
    assert_same(done, theirs)


@pytest.mark.parametrize(
    "text",
    ["name=cambi:topk=0.1", r"name=cambi\:topk=0.1", r"name=cambi\\:topk=.1", "cambi=topk=0.5:topk=0.1:"],
)
def test_other_spellings_of_the_string(cli, clip, text):
    assert_same(cli("cambi", clip, "--feature", text), libvmaf_log(pictures(banded()), {"topk": 0.1}))


def test_real_clips(cli, shared):
    paths = [shared / "clips" / name for name in ("fog_1080p_av1_8bit.mp4", "harbour_1080p_h264_8bit.mp4")]
    options = {"full_ref": "true", "enc_width": 1280, "enc_height": 720, "topk": 0.1}
    with av.open(str(paths[0])) as encode, av.open(str(paths[1])) as source:
        frames = [islice(container.decode(video=0), 3) for container in (encode, source)]
        theirs = libvmaf_log(frames[0], options, sources=frames[1])
    assert_same(
        cli("cambi", paths[0], "-r", paths[1], "--frames", 3, "--feature", as_string(options)), theirs
    )


def test_a_full_disk_leaves_no_heat_map(cli, clip, tmp_path):
    resource = pytest.importorskip("resource")
    cli("cambi", clip, "--heatmaps-path", tmp_path / "compiled")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (400_000, limits[1]))
    try:
        done = cli("cambi", clip, "--heatmaps-path", tmp_path / "maps")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert_refused(done, 1, "scale_0", "cannot write")
    assert not list((tmp_path / "maps").iterdir())


def test_a_preset_is_its_options(cli, clip):
    options = {"cambi_high_res_speedup": 1080, "cambi_vis_lum_threshold": 0.06, "cambi_max_val": 9}
    done = cli("cambi", clip, "--cambi-preset", "vmaf-v1", "--feature", "cambi=cambi_max_val=9")
    assert_same(done, libvmaf_log(pictures(banded()), options))


def test_flags_change_the_string(cli, clip):
    done = cli("cambi", clip, "--feature", "cambi=topk=0.1:window_size=99", "--topk", 0.2)
    assert_same(done, libvmaf_log(pictures(banded()), {"topk": 0.2, "window_size": 99}))


@pytest.mark.parametrize(
    ("size", "options"),
    [
        ((384, 240), {}),
        ((384, 240), {"enc_width": 301, "enc_height": 171, "max_log_contrast": 4, "full_ref": "true"}),
        ((384, 240), {"enc_width": 640, "enc_height": 480, "window_size": 127}),
        ((1920, 1080), {"cambi_high_res_speedup": 1080}),
    ],
)
def test_heat_maps_are_those_of_libvmaf(cli, tmp_path, size, options):
    encode, source = banded(size=size), banded(size=size, band=70)
    ours, theirs = tmp_path / "new" / "ours", tmp_path / "theirs"
    log = libvmaf_log(pictures(encode), {**options, "heatmaps_path": theirs}, sources=pictures(source))
    done = cli(
        "cambi",
        write_y4m(tmp_path / "encode.y4m", encode),
        *(["-r", write_y4m(tmp_path / "source.y4m", source)] if "full_ref" in options else []),
        "--feature",
        as_string({**options, "heatmaps_path": ours}),
    )
    assert_same(done, log)
    names = sorted(path.name for path in theirs.iterdir())
    assert sorted(path.name for path in ours.iterdir()) == names
    assert len(names) == 5
    for name in names:
        expected = np.fromfile(theirs / name, "<u2")
        assert expected.any()
        np.testing.assert_allclose(np.fromfile(ours / name, "<u2").astype(int), expected, atol=1, rtol=0)


def test_each_frame_size_has_its_own_heat_maps(cli, tmp_path):
    for number, width in enumerate((384, 320, 384)):
        luma = banded(1, size=(width, 240))[0]
        encoder = av.CodecContext.create("png", "w")
        encoder.width, encoder.height, encoder.pix_fmt = width, 240, "gray"
        (packet,) = encoder.encode(av.VideoFrame.from_ndarray(luma, "gray"))
        (tmp_path / f"{number}.png").write_bytes(bytes(packet))
    done = cli("cambi", tmp_path / "%d.png", "--heatmaps-path", tmp_path / "maps")
    assert "the size changes" in done.stderr
    assert drawn(tmp_path / "maps", 384, 240) == [True, False, True]
    assert drawn(tmp_path / "maps", 320, 240) == [False, True]


def test_heat_maps_of_skipped_frames_are_black(cli, tmp_path):
    cli("cambi", write_y4m(tmp_path / "encode.y4m", banded(5)), "--every", 2, "--heatmaps-path", tmp_path)
    assert drawn(tmp_path, 384, 240) == [True, False, True, False, True]


@pytest.mark.parametrize("counts", [(2, 5), (5, 2)])
def test_different_lengths_give_both_counts_and_change_no_file(cli, clip, tmp_path, counts):
    folder, log = tmp_path / "maps", tmp_path / "log.json"
    cli("cambi", clip, "--heatmaps-path", folder, "-o", log)
    before = {path: path.read_bytes() for path in [log, *folder.iterdir()]}
    arguments = [
        write_y4m(clip, banded(counts[0], band=9)),
        "--reference",
        write_y4m(tmp_path / "source.y4m", banded(counts[1])),
    ]
    done = cli("cambi", *arguments, "--heatmaps-path", folder, "-o", log)
    assert_refused(done, 1, f"encode.y4m has {counts[0]} frames", f"source.y4m has {counts[1]} frames")
    assert {path: path.read_bytes() for path in [log, *folder.iterdir()]} == before
    assert len(scores_of(cli("cambi", *arguments, "--frames", 2), "cambi_full_reference")) == 2


def test_pairing_by_number_is_never_advised_across_rates(cli, tmp_path):
    source = write_y4m(tmp_path / "source.y4m", banded(4))
    encode = write_y4m(tmp_path / "encode.y4m", banded(4)[::2])
    assert_refused(cli("cambi", encode, "-r", source), 1, "--frames 2")
    encode.write_bytes(re.sub(rb" F\d+:\d+", b" F25:2", encode.read_bytes(), count=1))
    done = cli("cambi", encode, "-r", source)
    assert_refused(done, 1, "12.5 fps", "extract --reference")
    assert "--frames" not in done.stderr
    done = cli("cambi", encode, "-r", source, "--frames", 2)
    assert len(scores_of(done)) == 2 and "12.5 fps" in done.stderr


def test_the_source_may_have_another_size_and_depth(cli, clip, tmp_path):
    source = banded(bit_depth=10, size=(640, 360), band=70)
    done = cli("cambi", clip, "-r", write_y4m(tmp_path / "source.y4m", source, 10))
    settings = cambi.Settings(enc_bitdepth=8)
    expected = [cambi.score(luma, 10, settings=settings) for luma in source]
    assert scores_of(done, "cambi_source") == pytest.approx(expected, abs=1e-6)
    assert scores_of(done) == scores_of(cli("cambi", clip))


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_frames_keep_their_order_and_their_numbers(cli, tmp_path, threads):
    lumas = [banded(1, band=band)[0] for band in range(5, 35)]
    path = write_y4m(tmp_path / "encode.y4m", lumas)
    theirs = libvmaf_log(pictures(lumas), log_format="csv").splitlines(keepends=True)
    done = cli("cambi", path, "--threads", threads, "--every", 2, "--frames", 25, "--format", "csv")
    assert_same(done, "".join([theirs[0], *theirs[1:26:2]]))


def test_raw_video_and_pipes_give_the_numbers_of_the_file(cli, tmp_path, monkeypatch):
    lumas = banded(bit_depth=10)
    path, named = write_y4m(tmp_path / "encode.y4m", lumas, 10), tmp_path / "a_384x240_10bit.yuv"
    named.write_bytes(raw(lumas))
    expected = libvmaf_log(pictures(lumas, 10), {"full_ref": "true"})
    assert_same(cli("cambi", named, "-r", path), expected)
    pipe_in(monkeypatch, path.read_bytes())
    assert_same(cli("cambi", "-", "-r", named), expected)
    pipe_in(monkeypatch, raw(lumas))
    assert_same(cli("cambi", path, "-r", "-", "--size", "384x240", "--pix-fmt", "yuv420p10le"), expected)


def test_a_cut_file_gives_what_was_read_and_status_1(cli, clip, tmp_path):
    whole = write_y4m(tmp_path / "whole.y4m", banded())
    done = cli("cambi", cut(clip))
    assert (done.returncode, len(scores_of(done)), json.loads(done.stdout)["complete"]) == (1, 2, False)
    assert "2 frames that could be read" in done.stderr
    assert 'complete="false"' in cli("cambi", clip, "--format", "xml").stdout
    assert_refused(cli("cambi", clip, "-r", whole), 1, "has 2 frames (", "has 3 frames")
    as_source = cli("cambi", write_y4m(whole, banded(2)), "-r", clip)
    assert as_source.returncode == 1
    assert "encode.y4m" in as_source.stderr


@pytest.mark.parametrize(("transfer", "advice"), [(16, "--eotf pq"), (18, "HLG")])
def test_tags_change_no_score_but_give_a_warning(cli, tmp_path, transfer, advice):
    lumas = banded(bit_depth=10)
    path = write_tagged(tmp_path / "hdr.mkv", lumas, transfer=transfer)
    done = cli("cambi", path)
    assert_same(done, libvmaf_log(pictures(lumas, 10)))
    assert advice in done.stderr
    assert "--eotf pq" not in cli("cambi", path, "--eotf", "bt1886").stderr


def test_options_without_effect_give_a_warning(cli, clip, tmp_path):
    assert cli("cambi", clip).stderr == ""
    assert "enc_width" in cli("cambi", clip, "--enc-width", 400, "--enc-height", 200).stderr
    assert "--reference" in cli("cambi", clip, "--src-width", 320, "--src-height", 200).stderr
    padded = write_y4m(tmp_path / "padded.y4m", [luma.astype("<u2") * 4 for luma in banded()], 10)
    assert "--enc-bitdepth 8" in cli("cambi", padded).stderr


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("psnr", "CAMBI alone"),
        ("", "CAMBI alone"),
        ("name=cambi|name=psnr", "CAMBI alone"),
        ("name=cambi:topk=0.1|name=psnr", "CAMBI alone"),
        ("cambi=top=0.1", "'top'"),
        ("cambi=ws=63", "write window_size"),
        ("cambi=topk", "a number"),
        ("cambi=topk=nan", "topk"),
        ("cambi=topk=0.1:cambi_topk=7", "topk is 7"),
        ("cambi=window_size=63.5", "a whole number"),
        ("cambi=window_size=inf", "a whole number"),
        ("cambi=eotf=hlg", "bt1886, pq"),
        ("cambi=eotf=hlg:cambi_eotf=bt1886", "bt1886, pq"),
        ("cambi=eotf=pq:cambi_eotf=hlg", "bt1886, pq"),
        ("cambi=enc_width=320", "both or neither"),
        ("cambi=cambi_high_res_speedup=720", "1080"),
        ("cambi=full_ref=1", "true or false"),
        ("cambi=full_ref=true", "--reference"),
        ("cambi=heatmaps_path=", "a folder"),
    ],
)
def test_bad_strings_are_refused(cli, clip, text, cause):
    assert_refused(cli("cambi", clip, "--feature", text), 2, cause)


def test_bad_inputs_and_targets_are_refused(cli, clip, tmp_path):
    small = write_y4m(tmp_path / "small.y4m", banded(size=(176, 144)))
    assert_refused(cli("cambi", small), 1, "small.y4m", "176x144")
    assert_refused(cli("cambi", clip, "-r", small), 1, "small.y4m", "176x144")
    assert_refused(cli("cambi", clip, "-r", tmp_path / "none.mp4"), 1, "none.mp4")
    assert_refused(cli("cambi", clip, "-r", ""), 2, "empty")
    assert_refused(cli("cambi", "-", "-r", "-"), 2, "only one")
    assert_refused(cli("cambi", clip, "-r", small, "-o", small), 2, "overwritten")
    assert_refused(cli("cambi", clip, "--heatmaps-path", small), 1, "small.y4m", "cannot write")
    assert_refused(cli("cambi", clip, "--feature", "cambi", "--feature", "cambi=topk=0.1"), 2, "once")

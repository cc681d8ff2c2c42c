"""Settings in words, for the statements that the sections end with."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict

import cambi
from scoring._internal import METHOD_DESCRIPTIONS, Row

from ..._results.kinds.features import Result
from ..._results.summary import NOMINAL_FPS
from ..verdicts import limit_of, part_measured

_DISPLAY_CURVES = {"bt1886": "BT.1886", "inv_srgb": "sRGB", "pq": "PQ"}


def program(document: Row) -> str:
    return f"clipgauge {document['settings']['version']}"


def scores_used(about: Row) -> str:
    """Where the scores came from."""
    simulated = ", from simulated votes" if about["simulated"] else ""
    if (column := about.get("score_column")) not in (None, "score") and not about["method"]:
        return f"The scores are the column {column}{simulated}."
    votes = "simulated votes" if about["simulated"] else "votes"
    if not about["method"]:
        return f"The scores were given as a table{simulated}."
    return (
        f"Scores were recovered from {votes} as {METHOD_DESCRIPTIONS.get(about['method'], about['method'])}."
    )


def frames_used(settings: Row) -> str:
    which = f"one frame in {settings['every']}" if settings["every"] > 1 else "every frame"
    return which + (f" of the first {settings['frames']:,}" if settings["frames"] else "")


def measurement(result: Result) -> Iterator[str]:
    """How a clip was measured, with a sentence for each feature."""
    settings = result.settings
    if tool := settings.get("log_of"):
        yield f"Read from a log in the format of {tool}, which has no times."
        if result.banded:
            yield f"For the stretches, {NOMINAL_FPS} frames count as a second."
        if "cambi_source" in result.frames:
            yield "Frames were paired with the source's by number, without comparing the pictures."
        return
    yield f"Measured with clipgauge {settings['version']} ({part_measured(result) or 'every frame'})."
    if "siti" in settings["features"]:
        yield f"SI and TI follow ITU-T P.910, {_perception(settings['siti'])}."
    if "cambi" in settings["features"]:
        yield cambi_settings(settings["cambi"])
        yield f"A banded stretch has CAMBI {limit_of(result):g} or more for at least 0.25 s."
    if "mcti" in settings["features"]:
        mcti = settings["mcti"]
        yield (
            f"MCTI, motion-compensated TI, uses {mcti['estimator']} (OpenCV {mcti['opencv']}) on blocks of "
            f"{mcti['block']}×{mcti['block']}, {_perception(mcti)}."
        )
    if "crf" in settings["features"]:
        crf = settings["crf"]
        yield (
            f"Bits per pixel are those of {crf['encoder']} ({crf['x264_version']}) at CRF {crf['crf']:g}, "
            f"preset {crf['preset']}, {crf['pix_fmt']}."
        )
    if height := settings.get("complexity_height"):
        yield f"Complexity was measured on frames scaled to a height of {height}."
    for name in settings["features"]:
        used = settings.get(name)
        if used and isinstance(used, Mapping) and name not in ("siti", "cambi", "mcti", "crf"):
            yield f"Settings of {name}: {', '.join(f'{key}={value}' for key, value in used.items())}."


def cambi_settings(used: Row) -> str:
    defaults = asdict(cambi.Settings())
    changed = [f"{key}={value}" for key, value in used.items() if key != "eotf" and value != defaults[key]]
    curve = f"the {_DISPLAY_CURVES[used['eotf']]} curve" if used["eotf"] else "the curve of each video's tags"
    options = ", ".join(changed) or "default options"
    return f"CAMBI is computed as in libvmaf 3.2, with {curve} and {options}."


def _perception(used: Row) -> str:
    signal = f"{used['color_range']}-range {used['hdr_mode'].upper()}"
    if used["legacy"]:
        return f"as before 2022, on the {signal} signal"
    if used["hdr_mode"] == "hdr10":
        return f"on the {signal} signal, which is PQ"
    domain = f"PU21 ({used['pu21_mode']})" if used["domain"] == "pu21" else "PQ"
    if used["hdr_mode"] == "hlg":
        curve = "BT.2100" if used["hlg_curve"] == "bt2100" else "the curve of siti-tools"
    else:
        gamma = f", gamma {used['gamma']:g}" if used["eotf"] == "bt1886" else ""
        curve = _DISPLAY_CURVES[used["eotf"]] + gamma
    display = f"a display of {used['l_min']:g} to {used['l_max']:g} cd/m² ({curve})"
    return f"in the {domain} domain, for {signal} on {display}"

"""clipgauge beside its peers: `python -m benchmarks.speed CLIP… [--only PART,…] [-o FILE.json]`.

Times drift from run to run, so the sides of each ratio take turns within one run.
"""

import argparse
import json
import platform
import re
from pathlib import Path

import av
import numba

from clipgauge._base.files import make_folder, write_text
from clipgauge._present.tables import table

from . import speed_kernels, speed_process

PARTS = {
    "cambi": speed_kernels.cambi_against_libvmaf,
    "siti": speed_kernels.siti_against_peers,
    "preset": speed_kernels.cambi_preset,
    "rungs": speed_kernels.cambi_at_low_rungs,
    "content": speed_kernels.other_content,
    "sizes": speed_kernels.sizes,
    "fixed": speed_process.fixed_cost,
    "extract": speed_process.against_decoding,
    "threads": speed_process.threads,
    "serial": speed_process.serial_share,
    "process": speed_process.whole_process,
    "start": speed_process.start_up,
    "memory": speed_process.memory,
    "batch": speed_process.batch,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", nargs="+", type=Path, help="limited-range SDR clips, 8 or 10 bits")
    parser.add_argument("--only", default=",".join(PARTS), help="default: %(default)s")
    parser.add_argument("-o", "--output", type=Path, default=Path("benchmarks/results/speed.json"))
    parser.add_argument("--baseline", type=Path, help="another checkout, for fixed, start and memory")
    arguments = parser.parse_args()
    if unknown := set(arguments.only.split(",")) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")

    results: dict[str, object] = {"machine": _machine()}
    print(results["machine"])
    make_folder(arguments.output.parent)
    for name in arguments.only.split(","):
        options = {"baseline": arguments.baseline} if name in ("fixed", "start", "memory") else {}
        results[name] = rows = PARTS[name](arguments.clips, **options)
        header = list(rows[0])
        lines = table(header, [[row.get(column) for column in header] for row in rows], digits=2)
        print("", PARTS[name].__doc__, *lines, sep="\n", flush=True)
        write_text(arguments.output, json.dumps(results, indent=1))


def _machine() -> dict[str, object]:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return {
        "processor": model[1] if model else platform.processor(),
        "compiled_for": numba.config.CPU_NAME or "this processor",
        "python": platform.python_version(),
        "numba": numba.__version__,
        "av": av.__version__,
    }


if __name__ == "__main__":
    main()

"""Recovery beside sureal, and on large simulated tests: `python -m benchmarks.votes_speed VOTES`."""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
import types
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stdout
from functools import partial
from io import StringIO
from pathlib import Path
from typing import Any

import numpy as np

import scoring
from clipgauge._present.tables import table

SUREAL_MODELS = {"mos": "MOS", "bt500": "BT500", "p913": "P913", "p910": "P910"}
SIZES = ((2_000, 500), (20_000, 5_000))  # stimuli and subjects, with 50 votes per stimulus


def seconds(*tasks: Callable[[], object], turns: int) -> np.ndarray:
    """The median time of each task. They take turns, since times drift."""
    times = np.empty((turns + 1, len(tasks)))
    for turn, k in np.ndindex(times.shape):
        start = time.perf_counter()
        tasks[k]()
        times[turn, k] = time.perf_counter() - start
    return np.median(times[1:], axis=0)


def sureal_model(votes: scoring.Votes, name: str, sources: list[int]) -> Callable[[], dict[str, Any]]:
    """One of sureal's models as its command runs it, on a data set that is already in memory."""
    from sureal.dataset_reader import RawDatasetReader
    from sureal.subjective_model import SubjectiveModel

    opinions: list[list[Any]] = [[[] for _ in votes.subjects] for _ in votes.stimuli]
    for j, i, value in zip(votes.stimulus_index, votes.subject_index, votes.values.tolist(), strict=True):
        opinions[j][i].append(value)
    videos = [
        {
            "content_id": sources[j],
            "asset_id": j,
            "path": str(j),
            "os": [u if len(u) > 1 else [*u, np.nan][0] for u in row],
        }
        for j, row in enumerate(opinions)
    ]
    references = [{"content_id": c, "content_name": str(c), "path": f"source {c}"} for c in set(sources)]
    reader = RawDatasetReader(types.SimpleNamespace(ref_videos=references, dis_videos=videos))
    model = SubjectiveModel.find_subclass(name)

    def run() -> dict[str, Any]:
        with redirect_stdout(StringIO()), np.errstate(all="ignore"):
            return model(reader).run_modeling()

    return run


def against_sureal(votes: scoring.Votes) -> Iterator[list[object]]:
    for method, name in SUREAL_MODELS.items():
        theirs = sureal_model(votes, name, [0] * len(votes.stimuli))
        ours = partial(scoring.recover, votes, method)
        difference = np.nanmax(np.abs(ours().stimuli["score"] - theirs()["quality_scores"]))
        our_time, their_time = seconds(ours, theirs, turns=200)
        yield [method, 1000 * our_time, 1000 * their_time, their_time / our_time, f"{difference:.0e}"]


def large_test(path: Path) -> list[object]:
    """Runs in a fresh process, so that the peak of memory is that of reading and solving."""
    start = time.perf_counter()
    votes = scoring.read_votes(path)
    reading = time.perf_counter() - start
    times = seconds(*(partial(scoring.recover, votes, method) for method in ("p910", "calibrated")), turns=3)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return [f"{len(votes):,}", len(votes.stimuli), len(votes.subjects), reading, *times, round(peak)]


def write_simulated(path: Path, stimuli: int, subjects: int) -> None:
    votes = scoring.simulate(stimuli, subjects, votes_per_stimulus=50, seed=0)
    path.write_text("Simulated votes\n" + votes.to_frame().to_csv(index=False))


def large_tests() -> Iterator[list[object]]:
    context = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool,
    ):
        path = Path(folder, "simulated.csv")
        for size in SIZES:
            pool.submit(write_simulated, path, *size).result()
            yield pool.submit(large_test, path).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("votes")
    parser.add_argument("--sheet")
    arguments = parser.parse_args()
    header = ["simulated votes", "stimuli", "subjects", "read s", "p910 s", "calibrated s", "peak MB"]
    print(*table(header, large_tests()), "", sep="\n")
    votes = scoring.read_votes(arguments.votes, sheet=arguments.sheet)
    header = ["method", "ours ms", "sureal ms", "ratio", "largest difference"]
    print(votes.description, *table(header, against_sureal(votes), digits=2), sep="\n")


if __name__ == "__main__":
    main()

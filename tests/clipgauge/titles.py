"""Results of `extract` with a CAMBI series of the test's choosing."""

import json
from dataclasses import replace
from pathlib import Path

from clipgauge._results.kinds.features import KIND, with_stretches
from clipgauge._results.summary import summarise


def title(cambi, source=None, fps=10, name="title.mp4", **settings):
    """In the form of the first release, which has no stretches, shots or duration."""
    document = json.loads((Path(__file__).parent / "stored/features-1.json").read_text().splitlines()[0])
    series = {"cambi": list(map(float, cambi))}
    if source:
        added = [max(new - old, 0.0) for new, old in zip(cambi, source, strict=True)]
        series |= {"cambi_source": list(map(float, source)), "cambi_added": added}
    every = settings.get("every", 1)
    result = replace(
        KIND.result(document),
        input=name,
        video=document["video"] | {"frames": len(cambi) * every, "fps": fps},
        settings=document["settings"] | {"features": ["cambi"], "frames": None} | settings,
        frames={"time": [fps and at * every / fps for at in range(len(cambi))], **series},
        summary={key: value for one in series.items() for key, value in summarise(*one).items()},
        warnings=[],
    )
    return with_stretches(result) if source else result

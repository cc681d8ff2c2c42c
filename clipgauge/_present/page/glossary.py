"""The terms that a reader may not know. The page explains each where it first stands."""

import re

from ..verdicts import CAMBI_SCALE

# Each explanation follows its term, as the rest of a sentence.
_TERMS = {
    "CAMBI": f"measures banding, the visible steps in a smooth gradient: {CAMBI_SCALE}.",
    "SI": "is spatial information (ITU-T P.910): the amount of detail in a frame.",
    "TI": "is temporal information (ITU-T P.910): how much a frame differs from the one before.",
    "MCTI": "is the change between frames that is left after motion is compensated.",
    "Criticality": "combines SI and TI into an estimate of how hard a clip is to encode.",
    "VCA": "is the Video Complexity Analyzer: E is texture energy, h and epsilon its change, L brightness.",
    "VMAF": "predicts viewers' scores of an encode against its source, from 0 to 100.",
    "PSNR": "compares an encode with its source pixel by pixel, in decibels. Higher is closer.",
    "SSIM": "compares the local structure of an encode with that of its source. 1 is identical.",
    "CRF": "is an encoder's setting for constant quality. A higher one gives a smaller file.",
    "QP": "is an encoder's quantiser setting. A higher one gives a smaller file.",
    "BD-rate": "is the mean difference in bitrate at equal quality. Below 0 is a saving.",
    "Convex hull": "joins the encodes that give the best quality for their bitrate.",
    "Stimulus": "means a clip as it was shown to the viewers.",
    "Subject": "means a viewer who voted.",
    "95% interval": "means a range computed so that it holds the true value in 95 of 100 such tests.",
    "Bias": "is how much higher than the others a subject votes.",
    "Inconsistency": "is how widely a subject's votes scatter, apart from the bias.",
    "Ambiguity": "is the scatter that a source adds to the votes, beyond that of the clearest source.",
    "Logit": "is the unit of a Bradley–Terry scale: the logarithm of the odds of being preferred.",
    "NBIC": "weighs a model's fit to the votes against its size. Lower is better.",
    "JOD": "is a just-objectionable difference: at 1, three of four viewers prefer the better one.",
    "Pearson": "correlation tells how closely two values follow a straight line: 0 not at all, ±1 exactly.",
    "Spearman": "correlation tells how well two orders agree: 0 not at all, 1 the same, −1 reversed.",
    "Kendall": "correlation is the share of pairs in the same order, less the share in opposite order.",
    "RMSE": "is the root mean square error: the typical distance between prediction and score.",
    "RMSE*": "counts only the part of each error that lies outside the score's 95% interval.",
    "Outlier ratio": "is the share of predictions that lie outside their score's 95% interval.",
    "AUC": "tells how well pairs that differ are told from pairs that do not: 0.5 is chance, 1 is perfect.",
    "Leave-one-out": "means that each value is predicted by a fit that was made without it.",
    "Common set": "means the stimuli that two tests share, by which one is mapped onto the other.",
    "Paired t-test": "asks whether a difference holds from source to source, or may be chance.",
    "Welch's test": "asks whether two means differ, where they come from different sources.",
    "Holm's correction": "raises each p, to keep the chance of any false finding among all pairs within 5%.",
    "p": "is the chance of a difference at least this large if there were none.",
}
_SPELLINGS = {
    # A verdict ends with its CAMBI, in brackets.
    "CAMBI": r"CAMBI|cambi(?:_\w+)?|(?:annoying|faint|unwatchable|banding|worst)(?= \(\d)",
    "Stimulus": r"[Ss]timul(?:us|i)",
    "Holm's correction": r"Holm",
    "Convex hull": r"(?:[Cc]onvex )?[Hh]ull",
    "Leave-one-out": r"[Ll]eave-one-out|LOO",
    "p": r"p(?= [<=>]|$)",
}


class Glossary:
    """Remembers what the reader has met."""

    def __init__(self) -> None:
        self._unmet = dict(_TERMS)

    def explain(self, *texts: str, folded: bool = False) -> list[tuple[str, str]]:
        """The new terms in these texts. Those in a folded part stay new, since it may never be opened."""
        text = "\n".join(texts)
        places = {term: match.start() for term in self._unmet if (match := _pattern(term).search(text))}
        found = [(term, self._unmet[term]) for term in sorted(places, key=places.__getitem__)]
        for term in () if folded else places:
            del self._unmet[term]
        return found


def _pattern(term: str) -> re.Pattern[str]:
    """A term matches in the plural too, and at the start of a key such as `vmaf_mean`."""
    spelling = _SPELLINGS.get(term) or rf"(?i:{re.escape(term)})(?:_mean|_max|_score)?"
    return re.compile(rf"(?<![\w-])(?:{spelling})s?(?![\w*])", re.MULTILINE)

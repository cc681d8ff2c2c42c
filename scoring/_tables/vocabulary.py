"""The one vocabulary: what the name of a column or of a row says about its content, and the usual scales.

`role_of` says what kind of thing a name stands for. `headers_for` finds the column for one purpose.
"""

import re
import unicodedata
from collections.abc import Hashable, Iterable
from enum import Enum, auto
from functools import lru_cache

from .._base.media import AUDIO_SUFFIXES, PICTURE_SUFFIXES, VIDEO_SUFFIXES
from .._base.numbers import Scale

# The first that holds the values is taken. Single votes show the rarer ones too; means cannot.
USUAL_SCALES: tuple[Scale, ...] = (
    (1, 5), (0, 1), (0, 4), (0, 5), (1, 7), (1, 9), (1, 10), (0, 10), (-1, 1), (-2, 2), (-3, 3), (-5, 5),
    (-10, 10), (0, 100), (-100, 100),
)  # fmt: skip
_RARE_SCALES = ((0, 4), (1, 9), (1, 10), (-1, 1), (-2, 2), (-5, 5), (-10, 10))
COMMON_SCALES = tuple(scale for scale in USUAL_SCALES if scale not in _RARE_SCALES)
YES = frozenset(["true", "1", "yes", "y", "t", "x", "wahr", "vrai", "ja", "oui"])
NO = frozenset(["false", "0", "no", "n", "f", "", "falsch", "faux", "nein", "non"])


class Role(Enum):
    STIMULUS = auto()
    SUBJECT = auto()
    VOTE = auto()
    SOURCE = auto()
    CONDITION = auto()
    ENCODING = auto()  # bitrate, codec: with the source, they tell stimuli apart
    REFERENCE = auto()
    TRAINING = auto()
    OCCASION = auto()  # session, repeat, order, time: they tell repeats apart
    QUESTION = auto()  # what was asked: quality, enjoyment
    LAB = auto()
    MEAN = auto()
    COUNT = auto()
    STATISTIC = auto()
    PERSON = auto()
    NAME = auto()  # names the rows, whatever they are
    NOTE = auto()


NAMING_ROLES = (Role.STIMULUS, Role.SUBJECT, Role.NAME, Role.SOURCE, Role.CONDITION)
DESIGN_ROLES = (Role.SOURCE, Role.CONDITION, Role.ENCODING)
SUMMARY_ROLES = (Role.MEAN, Role.COUNT, Role.STATISTIC)


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


# The words that both a role and a purpose are made of, the most telling first.
_STIMULI = (
    "stimulus stimuli pvs file filename distorted dis encode video clip image img picture stim path url"
)
_SOURCES = "source src content scene quelle"
# These name the stimuli unless another column does, and then name their sources.
_STIMULI_OR_SOURCES = "sequence seq sequenz movie"
_REFERENCES = "reference ref original"
_CONDITIONS = "condition hrc cond treatment system bedingung"
_MEANS = "mean average avg mittelwert durchschnitt moyenne media promedio srednia"
_DEVIATIONS = "std stdev stddev stdv sd sos sigma deviation stabw"
_COUNTED = "vote rating subject rater observer viewer participant worker"
_METRICS = "vmaf psnr ssim msssim cambi lpips"

# Where a name has words of several roles, the earliest role here wins: `subject_age`, `video_codec`.
_WORDS = {
    Role.TRAINING: _set("training train practice warmup dummy"),
    Role.QUESTION: _set("question criterion criteria attribute dimension aspect frage"),
    Role.NOTE: _set("comment comments note notes remark remarks description simulated type category design"),
    Role.STATISTIC: _set(
        f"{_DEVIATIONS} {_METRICS} dmos zmos dstd dev var variance se sem stderr ci confidence interval "
        "median mode min max minimum maximum sum range skew skewness kurtosis correlation corr pearson "
        "spearman plcc srocc rmse bias inconsistency rejected outlier rank vif niqe brisque vqm si ti summe "
        "ecart true"
    ),
    Role.MEAN: _set(f"mos {_MEANS}"),
    Role.COUNT: _set("count n total anzahl"),
    Role.PERSON: _set("age gender sex vision acuity expertise experience email alter geschlecht"),
    Role.OCCASION: _set(
        "session repeat repetition rep replicate run round trial order position block phase stage part time "
        "timestamp date day rt elapsed duration playlist batch hit assignment presentation"
    ),
    Role.LAB: _set(
        "lab laboratory labor site group experiment exp test study country device display dataset"
    ),
    Role.ENCODING: _set(
        "codec encoder bitrate kbps mbps rate qp crf resolution height width fps framerate depth bitdepth "
        "preset level size distortion dist degradation severity strength intensity"
    ),
    Role.CONDITION: _set(f"{_CONDITIONS} algorithm method"),
    Role.REFERENCE: _set(f"{_REFERENCES} hidden"),
    Role.SOURCE: _set(_SOURCES),
    Role.VOTE: _set(
        "score vote rating opinion os response answer grade value quality acr dcr ccr dscqs judgement "
        "judgment result slider bewertung urteil wertung ocena voto nota puntuacion calificacion"
    ),
    Role.SUBJECT: _set(
        "subject subj sub observer obs viewer user username participant rater tester worker workerid "
        "assessor listener judge annotator evaluator voter respondent person panelist reviewer pid uid "
        "proband teilnehmer versuchsperson vp sujet observateur sujeto observador participante soggetto"
    ),
    Role.STIMULUS: _set(
        f"{_STIMULI} {_STIMULI_OR_SOURCES} item asset sample audio datei fichier estimulo archivo plik"
    ),
    Role.NAME: _set("name id ids index idx no nr num number label title row key code unnamed uuid"),
}


def _each(words: str, before: str = "", after: str = "") -> str:
    return " ".join(f"{before}{word}{after}" for word in words.split())


_NAMED = "(?:name|id|num|no|file|video)?"
_OF_SCORES = "(?:d?mos)?"
_UNIT = "(?:(?:in)?[km]?(?:bps|bits|bit|bs|bitps))?"
# Patterns for headers as `simple` writes them, the most telling first.
_PURPOSES = {
    "name": f"stimulus{_NAMED} stimuli videoname name filename file input(?:file)? "
    f"{_each(_STIMULI, after='(?:name|file|video|path)?')} (?:pvs|video)id id",
    "source": _each(f"{_SOURCES} {_STIMULI_OR_SOURCES}", after=_NAMED)
    + f" title {_each(_REFERENCES, after='(?:video)?')}",
    "condition": _each(_CONDITIONS, after=_NAMED),
    "score": f"score mos meanopinionscore subjective(?:score)? dmos jod meanscore quality {_MEANS}",
    "ci_low": "ci(?:95)?(?:low|lower|lo|min) lowerci",
    "ci_high": "ci(?:95)?(?:high|upper|hi|max) upperci",
    "half_width": f"{_OF_SCORES}ci(?:95)? 95ci halfwidth (?:95)?confidenceinterval",
    "deviation": _each(_DEVIATIONS, f"{_OF_SCORES}(?:standard)?", _OF_SCORES),
    "votes": "votes n count ctotal "
    + _each(_COUNTED, "(?:n|no|num|number|total|x)?(?:of)?", "(?:s|s?count)"),
    "codec": "codec videocodec codecname vcodec encoder",
    "variant": "variant",
    "bitrate": _each(
        "(?:measured|actual|real|achieved)bitrate bitrate(?:measured|actual) videobitrate (?:bitrate|(?=.)) "
        "(?:avg|average|mean)bitrate rate",
        after=_UNIT,
    ),
    "target_bitrate": _each("(?:video)?targetbitrate bitratetarget nominalbitrate targetrate", after=_UNIT),
    "height": "height videoheight frameheight resolution res",
    "source_height": "(?:source|src)height (?:source|src)resolution",
    "depth": "bitdepth depth videobitdepth bits",
}
_SYNONYMS = {"stimulus": "name", "src": "source", "hrc": "condition", "mos": "score", "bitdepth": "depth"}
_FILLERS = _set(
    "is of the to for per used raw given target actual measured frame bit low high lower upper standard "
    "individual subjective overall final processed input start end in s ms sec seconds px hz mb years flag"
)
# These decide a name whatever else stands in it: `MOS_lab2`, `SupersetDMOS`, `vmaf_4k_neg`.
_DECISIVE = _set(
    "mos dmos zmos sos std stdev stddev dstd mean average avg median variance deviation ci confidence "
    "correlation psnr ssim msssim vmaf lpips bitrate count timestamp comment comments description "
    "bias inconsistency"
)
# These may as well be a person's name or initials.
_ALSO_PERSONAL = _set("max min n sd se si ti ci rt os id no nr vp dev sem qp lab day sum")
_PLURALS = {Role.VOTE, Role.SUBJECT, Role.STIMULUS}

MEDIA_EXTENSIONS = "|".join(suffix[1:] for suffix in VIDEO_SUFFIXES + PICTURE_SUFFIXES + AUDIO_SUFFIXES)
MEDIA_FILE = re.compile(rf"\.({MEDIA_EXTENSIONS})$", re.IGNORECASE)
METRIC = re.compile(f"{_METRICS.replace(' ', '|')}|^[st]i(mean|min|max)$")
_LIKE_STIMULUS = re.compile(
    r"(?<![a-z])(src|hrc|pvs|stim|stimulus|clip|video|vid|seq|sequence|image|img|scene|crf|qp)[ _-]?\d"
    r"|\d ?[km]bps|(?<!\d)(240|360|480|540|720|1080|1440|2160)p|[hx]\.?26[456]|hevc|vp9|(?<![a-z])av1",
    re.IGNORECASE,
)
TRAINING_VALUE = re.compile(r"(training|practi[cs]e|warm[ _-]?up|dummy|stabili[sz]ation)(?![a-z])", re.I)


def simple(header: Hashable) -> str:
    return re.sub(r"[\W_]+", "", str(header).casefold())


def headers_for(purpose: str, headers: Iterable[str]) -> list[str]:
    """The headers that usually serve `purpose`, the most telling first."""
    ranks = {header: _rank(purpose, header) for header in headers}
    return sorted((header for header in ranks if ranks[header] >= 0), key=ranks.__getitem__)


def purpose_named(name: str) -> str | None:
    """`codec` stands for the column of codecs, whatever a table calls it."""
    return {simple(purpose): purpose for purpose in _PURPOSES}.get(simple(name), _SYNONYMS.get(simple(name)))


@lru_cache(maxsize=4096)
def _rank(purpose: str, header: str) -> int:
    patterns, key = _PURPOSES[purpose].split(), simple(header)
    return next((rank for rank, pattern in enumerate(patterns) if re.fullmatch(pattern, key)), -1)


def words_of(name: str) -> list[str]:
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return [word.lower() for word in re.findall(r"[A-Z]{2,}s?(?![a-z])|[A-Z]?[a-z]+|[A-Z]|\d+", plain)]


@lru_cache(maxsize=4096)
def role_of(name: str) -> Role | None:
    """None for a name that says nothing, which includes the names of subjects and stimuli: `user7`."""
    if name == "#" or re.fullmatch(r"Unnamed: 0", name):
        return Role.NAME
    if MEDIA_FILE.search(name):
        return None
    bare = re.sub(r"\s*[(\[].*[)\]]$", "", name)  # a unit or a scale: `Score (1-5)`
    words = [part for word in words_of(bare or name) for part in _split(word)]
    if words[:1] == ["x"] and words[-1] in ("subjects", "votes", "ratings"):  # `#Subjects`, as R renames it
        return Role.COUNT
    if not _DECISIVE.intersection(words) and not all(word in _FILLERS or _role(word) for word in words):
        return None
    if _DECISIVE.intersection(words) and _LIKE_STIMULUS.search(name):
        return None
    roles = {_role(word) for word in words}
    counting = {"num", "number", "no", "nr"}.intersection(words[:1]) and roles & {Role.SUBJECT, Role.VOTE}
    if counting or words == ["votes"]:
        return Role.COUNT
    if roles == {Role.VOTE, Role.NAME} and words[-1] in ("id", "index", "idx"):
        return Role.OCCASION  # `vote_id` numbers the votes
    if roles >= {Role.LAB, Role.STIMULUS} or roles >= {Role.LAB, Role.SUBJECT}:
        roles -= {Role.LAB} if "test" in words else set()  # `test sequence`, `test subject`
    return next((role for role in _WORDS if role in roles), None)


def _role(word: str) -> Role | None:
    for role, words in _WORDS.items():
        if word in words or (role in _PLURALS and word.endswith("s") and word[:-1] in words):
            return role
    return None


def _split(word: str) -> list[str]:
    """`subjectid` and `videoname` as two words."""
    for ending in ("id", "name", "num", "no"):
        if not _role(word) and word.endswith(ending) and _role(word.removesuffix(ending)):
            return [word.removesuffix(ending), ending]
    return [word]


def has_other_words(name: str) -> bool:
    return not all(word in _FILLERS or _role(word) for word in words_of(name))


def hints_at_design(name: str) -> bool:
    """Whether a name of unknown meaning has a word that describes stimuli: `blur_level`."""
    describing = (Role.ENCODING, Role.NOTE, Role.CONDITION, Role.SOURCE)
    return any(_role(word) in describing for word in words_of(name)) and not like_subject(name)


def is_side_series(name: str) -> bool:
    """Whether a numbered column holds something about a vote: `time3`, `s3_rt`."""
    words = words_of(name)
    timed = {"time", "rt", "order", "duration", "date", "age", "sd", "rank"}.intersection(words)
    return bool(timed) and "#" in shape_of(name) and not like_stimulus(name)


def may_be_person(name: str) -> bool:
    return name.lower() in _ALSO_PERSONAL


def like_stimulus(name: str) -> bool:
    return bool(MEDIA_FILE.search(name) or _LIKE_STIMULUS.search(name))


def like_subject(name: str) -> bool:
    words = words_of(name)
    return (
        len(words) > 1 and any(_role(word) is Role.SUBJECT for word in words[:2]) and not like_stimulus(name)
    )


def shape_of(name: str) -> str:
    """What the names of a numbered series have in common: `user#` for user1 and user12."""
    return re.sub(r"\d+", "#", name.casefold())

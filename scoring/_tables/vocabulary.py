"""What the name of a column or of a row says about its content."""

import re
import unicodedata
from enum import Enum, auto
from functools import lru_cache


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
    LAB = auto()
    MEAN = auto()
    COUNT = auto()
    STATISTIC = auto()
    PERSON = auto()
    NAME = auto()  # names the rows, whatever they are
    NOTE = auto()


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


# Where a name has words of several roles, the earliest role here wins: `subject_age`, `video_codec`.
_WORDS = {
    Role.TRAINING: _set("training train practice warmup dummy"),
    Role.NOTE: _set("comment comments note notes remark remarks description simulated type category design"),
    Role.STATISTIC: _set(
        "dmos zmos sos std stdev stddev stdv dstd sd sigma deviation dev var variance se sem stderr ci "
        "confidence interval median mode min max minimum maximum sum range skew skewness kurtosis "
        "correlation corr pearson spearman plcc srocc rmse bias inconsistency rejected outlier rank psnr "
        "ssim msssim vmaf vif lpips niqe brisque vqm cambi si ti summe stabw ecart true"
    ),
    Role.MEAN: _set("mos mean average avg mittelwert durchschnitt moyenne media promedio srednia"),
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
        "preset level size distortion degradation"
    ),
    Role.CONDITION: _set("hrc condition cond treatment system algorithm method bedingung"),
    Role.REFERENCE: _set("reference ref hidden original"),
    Role.SOURCE: _set("source src content scene quelle"),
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
        "stimulus stimuli stim pvs file filename video clip sequence seq image img picture item asset sample "
        "path url dis distorted encode movie audio datei sequenz fichier estimulo archivo plik"
    ),
    Role.NAME: _set("name id index idx no nr num number label title row key code unnamed"),
}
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

MEDIA_FILE = re.compile(
    r"\.(mp4|mkv|avi|mov|webm|yuv|y4m|ts|m4v|mpe?g|ivf|h?26[456]|hevc|png|jpe?g|bmp|tiff?|wav|flac)$", re.I
)
_LIKE_STIMULUS = re.compile(
    r"(?<![a-z])(src|hrc|pvs|stim|stimulus|clip|video|vid|seq|sequence|image|img|scene|crf|qp)[ _-]?\d"
    r"|\d ?[km]bps|(?<!\d)(240|360|480|540|720|1080|1440|2160)p|[hx]\.?26[456]|hevc|vp9|(?<![a-z])av1",
    re.IGNORECASE,
)
TRAINING_VALUE = re.compile(r"(training|practi[cs]e|warm[ _-]?up|dummy|stabili[sz]ation)(?![a-z])", re.I)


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
    if not _DECISIVE.intersection(words) and not all(word in _FILLERS or _role(word) for word in words):
        return None
    if _DECISIVE.intersection(words) and _LIKE_STIMULUS.search(name):
        return None
    roles = {_role(word) for word in words}
    counting = {"num", "number", "no", "nr"}.intersection(words[:1]) and roles & {Role.SUBJECT, Role.VOTE}
    if counting or words == ["votes"]:
        return Role.COUNT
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

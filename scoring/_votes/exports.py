"""The files that known programs write, recognised by their headers. A new one is an entry in `EXPORTS`."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import chain

from .._base.errors import DoubtError, Error, Remedy
from .._tables.grid import EMPTY
from .._tables.table import Table
from .._tables.vocabulary import simple
from .naming import doubt_of_repeats
from .reading import Reading
from .vote_columns import ranges

_SUBMITTED = frozenset(["timestamp", "zeitstempel", "horodateur", "marcatemporal", "completiontime"])
_ITEM = re.compile(r"\s*(\[.+\]|\.?\d+)$")  # what a form, or pandas, adds to a question that is repeated
_FEWEST_ITEMS = 3
_ONE_VOTE_EACH = 0.9  # of the rows, for a questionnaire to tell the subjects apart


@dataclass(frozen=True, kw_only=True)
class Export:
    """Headers are parted by spaces, and match in any spelling.

    headers: all of these stand in the file.
    settings: those of `read_votes` that read it. The user's own come first.
    question: the column that says what was asked. Votes on different questions are never pooled.
    no_votes: values of that column whose rows hold no vote.
    questionnaire: the two columns between which the subjects describe themselves.
    renamed: headers, with those that the general reader knows in their place.
    refusal: why such a file is not read, and what to give instead.
    """

    program: str
    headers: str
    settings: Mapping[str, str] = field(default_factory=dict)
    anonymous: bool = False
    question: str = ""
    no_votes: tuple[str, ...] = ()
    questionnaire: tuple[str, str] | None = None
    renamed: Mapping[str, str] = field(default_factory=dict)
    refusal: str = ""


def _long(stimulus: str, subject: str | None, vote: str) -> dict[str, str]:
    settings = {"layout": "long", "stimulus_column": stimulus, "vote_columns": vote}
    return settings | {"subject_column": subject} if subject else settings


def _web_mushra(stimulus: str, vote: str, **settings: str) -> Export:
    return Export(
        program="webMUSHRA",
        headers=f"session_test_id trial_id {stimulus} {vote}",
        settings=_long(f"trial_id,{stimulus}", None, vote) | settings,
        questionnaire=("session_test_id", "trial_id"),
    )


def _avrate(program: str, stimulus: str) -> Export:
    return Export(
        program=program,
        headers=f"user_id {stimulus} rating_type rating",
        settings=_long(stimulus, "user_id", "rating"),
        question="rating_type",
        no_votes=("user_registered", "user_done"),
    )


_MICROSOFT = "Microsoft's P.808 or P.910 tool"
EXPORTS = (
    _web_mushra("rating_stimulus", "rating_score", scale="0:100"),
    _web_mushra("stimuli", "stimuli_rating"),
    _web_mushra("rating_non_reference", "rating_non_reference_score"),
    Export(
        program="webMUSHRA",
        headers="session_test_id trial_id choice_reference choice_non_reference choice_answer",
        questionnaire=("session_test_id", "trial_id"),
        renamed={
            "trial_id": "scene",
            "choice_reference": "condition_a",
            "choice_non_reference": "condition_b",
            "choice_answer": "a_selected",
        },
    ),
    _avrate("AVrateNG", "video_name"),
    _avrate("AVrateNG or AVrate Voyager", "stimuli_file"),
    Export(
        program=_MICROSOFT,
        headers="workerid file short_file_name vote",
        settings=_long("file", "workerid", "vote"),
        question="question_type",
    ),
    Export(
        program=_MICROSOFT,
        headers="file_url short_file_name vote_1",
        settings={"layout": "wide", "stimulus_column": "file_url"},
        anonymous=True,
    ),
    Export(
        program=_MICROSOFT,
        headers="workerid answer.q1 answer.q1_url",
        refusal="holds raw answers, with the trapping and gold questions among them; run the tool's "
        "result_parser.py, and give its file votes_per_worker",
    ),
    Export(program="pwcmp", headers="observer scene condition_a condition_b", question="criterion"),
    Export(program="pwcmp", headers="observer scene condition_1 condition_2", question="criterion"),
    Export(
        program="suJSON",
        headers="stimulus_id subject_id trial_id scores",
        settings=_long("stimulus_id", "subject_id", "scores"),
    ),
)


def as_export(table: Table, reading: Reading) -> Table:
    """If a known program wrote the table, put what is known of it into `reading`."""
    own = {simple(header): column for column, header in reversed(list(enumerate(table.headers)))}
    export = next((one for one in EXPORTS if all(simple(name) in own for name in one.headers.split())), None)
    if export is None:
        return _as_form(table, reading)
    if export.refusal and not reading.options.vote_columns:
        raise Error(f"{table.origin}: is from {export.program}, and {export.refusal}")
    stated = reading.options
    reading.export, reading.anonymous = export.program, export.anonymous
    for name, value in export.settings.items():
        if "column" in name:
            value = table.titles_of([own[simple(part)] for part in value.split(",")])
        reading.options = reading.options.updated({name: None if getattr(stated, name) else value})
    if export.question and (column := own.get(simple(export.question))) is not None:
        is_note = (table.grid.kinds[table.block(table.filled)] != EMPTY).sum(axis=1) <= 1
        table = table.keeping(~(is_note | table.marked(column, export.no_votes.__contains__)))
        if not len(table.rows):
            raise Error(f"{table.origin}: holds no votes yet; check that it is the right file")
        table = one_question(table, column, reading)
    if export.questionnaire and not stated.subject_column:
        before, after = (own[simple(name)] for name in export.questionnaire)
        _find_subjects(table, before, after, reading)
    # AVrateNG writes a name as Python would a list of one: ['videos/a.mp4'].
    if "video_name" in export.headers:
        texts = [text and text.removeprefix("['").removesuffix("']") for text in table.grid.texts]
        table = replace(table, grid=replace(table.grid, texts=texts))
    renamed = {own[simple(name)]: usual for name, usual in export.renamed.items()}
    return replace(table, headers=[renamed.get(column, name) for column, name in enumerate(table.headers)])


def _as_form(table: Table, reading: Reading) -> Table:
    """An online form: a row for each who sent it, with the time, and a question asked many times."""
    if reading.options.layout or not _SUBMITTED.intersection(map(simple, table.headers)):
        return table
    asked: dict[str, list[int]] = {}
    for column in filter(table.is_numeric, table.filled):
        header = table.headers[column]
        is_question = re.search(r"[?\[]| .+ .*\D$", header) or table.headers.count(header) > 1
        if is_question and (question := _ITEM.sub("", header)):
            asked.setdefault(question, []).append(column)
    asked = {question: columns for question, columns in asked.items() if len(columns) >= _FEWEST_ITEMS}
    if not asked:
        return table
    if not reading.options.vote_columns:
        choices = [
            Remedy({"vote_columns": ranges(columns)}, f"for {question}")
            for question, columns in asked.items()
        ]
        if len(asked) > 1:
            raise DoubtError(f"{table.origin}: the form asks {len(asked)} questions again and again", choices)
        reading.options = reading.options.updated(choices[0].settings)
    reading.export, reading.options = "an online form", reading.options.updated({"layout": "transposed"})
    headers = list(table.headers)
    for column in chain(*asked.values()):
        if item := re.search(r"\[(.+)\]$", headers[column]):
            headers[column] = item[1]
    return replace(table, headers=headers)


def one_question(table: Table, column: int, reading: Reading) -> Table:
    """The rows that `where` keeps, which must be on one question."""
    table, options = reading.select(table, named=False), reading.options
    naming = table.find(options.stimulus_column)
    if table.distinct([column]) > 1 and column not in naming + table.find(options.ignore_columns):
        raise doubt_of_repeats(table, [column], {}, [])
    return table


def _find_subjects(table: Table, before: int, after: int, reading: Reading) -> None:
    """By the session's id, or by the answers to the questionnaire. Where those are alike, no one is named."""
    ids = [column for column in table.filled if simple(table.headers[column]) == "sessionuuid"]
    columns = ids or [column for column in table.filled if before < column < after]
    rated = table.find(reading.options.stimulus_column) or list(range(after, after + 3))
    if not ids:  # an answer that some have left out cannot name them
        voted = table.kinds(after + 1) != EMPTY
        columns = [column for column in columns if (table.kinds(column)[voted] != EMPTY).all()]
    if ids or (columns and table.distinct(columns + rated) >= _ONE_VOTE_EACH * len(table.rows)):
        # The one column that tells them apart is name enough.
        enough = [column for column in columns if table.distinct([column]) == table.distinct(columns)]
        chosen = sorted(enough, key=table.is_numeric)[:1] or columns
        reading.options = reading.options.updated({"subject_column": table.titles_of(chosen)})
    else:
        reading.anonymous = True
        reading.notes.append("the questionnaire does not tell the subjects apart")

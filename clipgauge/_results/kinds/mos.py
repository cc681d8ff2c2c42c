"""The result of `mos`."""

from scoring._internal import ScoresDocument, check_scores

from ..documents import Kind


def _scores(document: ScoresDocument) -> object:
    from scoring._internal import scores_of_document  # brings pandas

    return scores_of_document(document)


KIND = Kind(command="mos", document=ScoresDocument, result=_scores, check=check_scores)

"""The result of `compare`."""

from scoring import Comparison
from scoring._internal import CompareDocument

from ..documents import Kind

KIND = Kind(command="compare", document=CompareDocument, result=Comparison.from_dict)

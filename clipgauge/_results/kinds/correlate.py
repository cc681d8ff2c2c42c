"""The result of `correlate`."""

from scoring._internal import Document

from ..documents import Kind

KIND = Kind(command="correlate", document=Document, result=dict)

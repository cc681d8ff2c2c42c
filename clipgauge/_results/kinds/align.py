"""The result of `align`."""

from scoring._internal import Document

from ..documents import Kind

KIND = Kind(command="align", document=Document, result=dict)

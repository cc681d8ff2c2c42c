"""The result of `mos`."""

from scoring._internal import Document

from ..documents import Kind

KIND = Kind(command="mos", document=Document, result=dict)

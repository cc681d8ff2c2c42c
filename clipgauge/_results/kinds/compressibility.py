"""The result of `compressibility`."""

from scoring._internal import Document

from ..documents import Kind

KIND = Kind(command="compressibility", document=Document, result=dict)

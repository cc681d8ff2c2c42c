"""The result of `bitdepth`."""

from scoring._internal import Document

from ..documents import Kind

KIND = Kind(command="bitdepth", document=Document, result=dict)

"""The features that `extract` can measure, a module each."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .base import Feature

# The name of each feature, which is that of its module too, and its class.
FEATURES = {"siti": "Siti", "cambi": "Cambi", "mcti": "Mcti", "crf": "Crf"}


def feature_class(name: str) -> "type[Feature]":
    return getattr(importlib.import_module(f"{__name__}.{name}"), FEATURES[name])

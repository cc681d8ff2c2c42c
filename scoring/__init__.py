"""Quality scores from votes; alignment of tests; features against scores."""

import importlib
from typing import TYPE_CHECKING, Any

from ._errors import Error as Error
from ._errors import SettingsError as SettingsError
from ._notice import Notice as Notice

if TYPE_CHECKING:
    from ._linkage import *  # noqa: F403
    from ._recovery import *  # noqa: F403


def __getattr__(name: str) -> Any:
    for part in () if name.startswith("_") else ("._recovery", "._linkage"):
        module = importlib.import_module(part, __name__)
        if name in module.__all__:
            return getattr(module, name)
    raise AttributeError(name)

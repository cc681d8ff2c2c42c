"""Sets of options that several commands take."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any

Group = Mapping[str, Any]  # by the parameter's name, its `Annotated` type
_Command = Callable[..., None]


def with_options(*groups: Group) -> Callable[[_Command], _Command]:
    """Add options after a command's own. It finds them in `context.params`, with None for those not given."""
    shared = {name: kind for group in groups for name, kind in group.items()}

    def extend(command: _Command) -> _Command:
        @functools.wraps(command)
        def run(**parameters: Any) -> None:
            command(**{name: value for name, value in parameters.items() if name not in shared})

        added = (
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
            for name, kind in shared.items()
        )
        own = inspect.signature(command).parameters.values()
        run.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
        run.__annotations__ = {**command.__annotations__, **shared}
        return run

    return extend

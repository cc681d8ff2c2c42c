"""Sets of options that several commands take, and how the help shows them."""

import functools
import inspect
import re
from collections.abc import Callable, Mapping
from typing import Any

from typer import BadParameter
from typer.core import TyperCommand

from .._base.errors import SettingsError
from .._present.wrapping import continued

Group = Mapping[str, Any]  # by the parameter's name, its `Annotated` type
_Function = Callable[..., None]
_WIDEST_FLAG = 26
_UsageError: Any = BadParameter.__base__  # Typer does not export it


def with_options(*groups: Group) -> Callable[[_Function], _Function]:
    """Add options after a command's own. It finds them in `context.params`, with None for those not given."""
    shared = {name: kind for group in groups for name, kind in group.items()}

    def extend(command: _Function) -> _Function:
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


class Command(TyperCommand):
    """Help in plain text, with the options under the headings that their `rich_help_panel` names."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """A wrong argument is told like any other error: in one sentence, fitted to the terminal."""
        try:
            return super().parse_args(ctx, args)
        except _UsageError as error:
            cause = error.format_message().replace("Value error, ", "").rstrip(".")
            raise SettingsError(f"{cause[:1].lower()}{cause[1:]}; see {ctx.command_path} --help") from error

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [re.sub("[{}]", "", piece) for piece in super().collect_usage_pieces(ctx)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        groups: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": [], "Output": []}
        for parameter in sorted(self.get_params(ctx), key=lambda one: one.name not in ("output", "format")):
            if record := parameter.get_help_record(ctx):
                usual = "Arguments" if parameter.param_type_name == "argument" else "Options"
                heading = getattr(parameter, "rich_help_panel", None) or usual
                groups.setdefault(heading, []).append(_plain(*record, usual == "Arguments"))
        for heading, records in groups.items():
            if records:
                with formatter.section(heading):
                    formatter.write_dl(records, col_max=_WIDEST_FLAG)

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        """Each line of the epilog is an example."""
        formatter.write("\nExample:\n")
        for example in str(self.epilog).splitlines():
            formatter.write(continued(example, formatter.width, "  ") + "\n")


def _plain(flag: str, words: str, is_argument: bool) -> tuple[str, str]:
    """Without Typer's notation. The usage line tells which arguments are required."""
    flag = flag.partition(" <")[0] if is_argument else re.sub(r"<(\S+)>", r"\1", flag)
    words = re.sub(r"\s*\[default: ([^;\]]*).*\]$", r" Default: \1.", words)
    words = re.sub(r"\s*\[required\]$", "" if is_argument else " Required.", words)
    return flag, re.sub(r"\s*\[x[<>].*\]$", "", words).strip()

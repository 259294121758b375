"""Warns of options that would be dropped silently: repeated ones, and those that need --out."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from typer.core import TyperCommand

from gridrisk.core.caller import command_line
from gridrisk.core.note import Note
from gridrisk.core.notes import CALLER_WARNINGS

_FOR_FILES = ("overwrite", "skip", "lang")


class Verb(TyperCommand):
    """A command that tells its run which options were overridden or can have no effect."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        values, _, given = self.make_parser(ctx).parse_args(args=list(args))
        ctx.meta[__name__] = tuple(_idle(values, given))
        return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        token = CALLER_WARNINGS.set(ctx.meta[__name__])
        try:
            with command_line():
                return super().invoke(ctx)
        finally:
            CALLER_WARNINGS.reset(token)


def _idle(values: dict[str, Any], given: list[Any]) -> Iterator[Note]:
    writes = any(isinstance(values.get(name), str) for name in ("out", "folder"))
    for option, count in Counter(given).items():
        if option.name in _FOR_FILES and not writes:
            yield Note("core.needs_out", flag=option.opts[0])
        elif count > 1 and not option.multiple and not getattr(option, "is_flag", True):
            yield Note("core.repeated", flag=option.opts[0], count=count, last=values[option.name])

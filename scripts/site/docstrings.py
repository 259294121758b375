"""A Griffe extension that shows each verb's options, which are added to its docstring on import."""

from typing import Any

import griffe

import gridrisk


class VerbDocstrings(griffe.Extension):
    def on_function(self, *, func: griffe.Function, **_: Any) -> None:
        verb = getattr(gridrisk, func.name) if func.name in gridrisk.__all__ else None
        if verb and func.docstring and func.module.path == verb.__module__:
            func.docstring.value = verb.__doc__

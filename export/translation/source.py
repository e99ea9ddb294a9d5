"""A kernel's Python source, and its docstring and comments as C comments."""

import ast
import inspect
import re
import textwrap
import unicodedata
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

_SPELLED = {"²": "^2", "√": "sqrt ", "°": "deg ", "∫": "integral ", "×": "x", "±": "+-"}


class Source(NamedTuple):
    tree: ast.FunctionDef
    lines: list[str]
    place: str
    first_line: int

    def comment_on(self, node: ast.stmt) -> str:
        """The comments just above a statement and at the end of its first line."""
        first = last = node.lineno - 1
        while self.lines[first - 1].lstrip().startswith("#"):
            first -= 1
        is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
        text = " ".join(line.partition("# ")[2].strip() for line in self.lines[first : last + 1]).strip()
        return f"/* {_plain(text)} */" if text and not is_docstring else ""

    @property
    def heading(self) -> str:
        text = _plain(f"{self.place}\n{ast.get_docstring(self.tree) or ''}").strip()
        return "/* " + "\n * ".join(text.splitlines()).replace(" \n", "\n") + " */\n"


@cache
def source_of(kernel: Callable[..., Any]) -> Source:
    lines, first_line = inspect.getsourcelines(kernel)
    text = textwrap.dedent("".join(lines))
    tree = ast.parse(text).body[0]
    assert isinstance(tree, ast.FunctionDef)
    return Source(tree, text.splitlines(), f"{kernel.__module__}.{kernel.__name__}", first_line)


def _plain(text: str) -> str:
    """In ASCII, with Greek letters by their names."""

    def spelled(found: re.Match[str]) -> str:
        return _SPELLED.get(found[0]) or unicodedata.name(found[0], "?").split()[-1].lower()

    return re.sub(r"[^ -~\n]|@", spelled, text).replace("*/", "* /").replace("/*", "/ *")

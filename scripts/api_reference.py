"""Write docs/api.md from the docstrings of the public names in ``solvers``.

python scripts/api_reference.py

Run it after changing a public signature or docstring. A test fails until you have.
"""

import ast
import inspect
import re
import sys
import textwrap
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any, get_args

import solvers
from solvers.kaczmarz.matrix_block import MatrixBlock
from solvers.kaczmarz.sampling import BlockPairs

PAGE = Path(__file__).parent.parent / "docs" / "api.md"
INTERFACES = (MatrixBlock, BlockPairs)
LISTED_SECTIONS = ("Parameters", "Returns", "Yields", "Raises", "Attributes")
WIDTH = 100
INTRODUCTION = """\
# API reference

This page lists every public name of the package `solvers`. For an introduction, read
[the library](library.md) and [solving AXB = C](solvers.md), or run the scripts in `examples/`.
`python scripts/api_reference.py` generates the page from the docstrings, so edit those instead."""


def reference() -> str:
    public = dict(public_names(solvers, "solvers"))
    types = dict.fromkeys(kind for value in public.values() for kind in returned_types(value))
    parts = [
        INTRODUCTION,
        ", ".join(f"[`{name}`](#{name.replace('.', '').lower()})" for name in public),
    ]
    for name, value in public.items():
        parts += [f"{'#' * (1 + name.count('.'))} {name}", *described(value)]
    parts += [
        "## Results and interfaces",
        "The functions above return these, or pass them to yours.",
    ]
    for kind in (*types, *INTERFACES):
        if kind not in public.values():
            parts += [f"### {kind.__name__}", *described(kind)]
    return "\n\n".join(filter(None, parts)) + "\n"


def public_names(module: Any, prefix: str) -> Iterator[tuple[str, Any]]:
    values = {name: getattr(module, name) for name in sorted(module.__all__, key=str.lower)}
    for name, value in sorted(values.items(), key=lambda item: inspect.ismodule(item[1])):
        yield f"{prefix}.{name}", value
        if inspect.ismodule(value):
            yield from public_names(value, f"{prefix}.{name}")


def returned_types(value: Any) -> Iterator[type]:
    """Yields the package's own classes that a function's return annotation names."""
    if inspect.isfunction(value) and (returns := definition(value).returns):
        names = vars(sys.modules[value.__module__])
        for word in re.findall(r"\w+", ast.unparse(returns)):
            for kind in (names.get(word), *get_args(names.get(word))):  # it may be an alias
                if isinstance(kind, type) and is_ours(kind):
                    yield kind


def is_ours(kind: type) -> bool:
    return kind.__module__.startswith("solvers.")


def definition(value: Any) -> Any:
    return ast.parse(textwrap.dedent(inspect.getsource(value))).body[0]


def described(value: Any) -> Iterator[str]:
    if inspect.ismodule(value):
        yield from markdown(inspect.getdoc(value) or "")
        return
    node = definition(value)
    if isinstance(node, ast.FunctionDef):
        yield f"```text\n{signature(node)}\n```"
    yield from markdown(ast.get_docstring(node) or "")
    if isinstance(value, type):
        owners = [kind for kind in reversed(value.__mro__) if is_ours(kind)]
        yield "\n".join(item for kind in owners for item in members(definition(kind)))


def signature(node: ast.FunctionDef) -> str:
    """Writes the signature as it is in the source, with a parameter a line if it is long."""
    arguments, returns = node.args, ast.unparse(node.returns) if node.returns else "None"

    def written(argument: ast.arg, default: ast.expr | None = None) -> str:
        return ast.unparse(argument) + (f" = {ast.unparse(default)}" if default else "")

    positional = arguments.posonlyargs + arguments.args
    defaults = [None] * (len(positional) - len(arguments.defaults)) + arguments.defaults
    words = list(map(written, positional, defaults))
    if arguments.vararg or arguments.kwonlyargs:
        words.append("*" + (written(arguments.vararg) if arguments.vararg else ""))
    words += map(written, arguments.kwonlyargs, arguments.kw_defaults)
    if arguments.kwarg:
        words.append("**" + written(arguments.kwarg))
    if len(line := f"{node.name}({', '.join(words)}) -> {returns}") <= WIDTH:
        return line
    return f"{node.name}(\n" + "".join(f"    {word},\n" for word in words) + f") -> {returns}"


def members(node: ast.ClassDef) -> Iterator[str]:
    """Yields a list item for each public field, and each public method that has a docstring."""
    for member, following in pairwise([*node.body, None]):
        match member, following:
            case ast.AnnAssign(target=ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                pass
            case ast.AnnAssign(target=ast.Name(name)), _:
                text = ""
            case ast.FunctionDef(name) as method, _ if text := ast.get_docstring(method) or "":
                if not any("property" in ast.unparse(each) for each in method.decorator_list):
                    name += f"({', '.join(argument.arg for argument in method.args.args[1:])})"
            case _:
                continue
        if not name.startswith("_"):
            yield f"- `{name}`" + (f": {prose(text)}" if text else "")


def markdown(docstring: str) -> Iterator[str]:
    """Turns a docstring in NumPy's style into paragraphs of Markdown."""
    summary, *sections = re.split(r"^(\S.*)\n-{3,}\n", docstring, flags=re.M)
    yield from paragraphs(summary)
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        yield f"**{title}**"
        if title in LISTED_SECTIONS:
            yield "\n".join(map(entry, re.split(r"\n(?=\S)", body.strip())))
        elif title == "References":
            yield "\n".join(
                map(prose, re.split(r"\n(?=\S)", re.sub(r"\.\. \[(\d+)\]", r"\1.", body.strip())))
            )
        else:
            yield from paragraphs(body)


def entry(text: str) -> str:
    head, _, description = text.partition("\n")
    names, _, kind = head.partition(" : ")
    return (
        f"- `{names}`" + f" ({prose(kind)})" * bool(kind) + f": {prose(description)}".rstrip(": ")
    )


def paragraphs(text: str) -> Iterator[str]:
    for paragraph in re.split(r"\n\s*\n", text.strip("\n")):
        if paragraph.startswith((">>>", "    ")):
            language = "pycon" if paragraph.startswith(">>>") else "text"
            yield f"```{language}\n{textwrap.dedent(paragraph)}\n```"
        else:
            yield prose(paragraph)


def prose(text: str) -> str:
    """Joins the lines, and keeps Markdown from reading symbols outside code as markup."""
    pieces = " ".join(text.replace("``", "`").split()).split("`")
    pieces[::2] = [re.sub(r"[*<]|(?<![^\W_])_", r"\\\g<0>", piece) for piece in pieces[::2]]
    return re.sub(r"(\[\d+\])\\_", r"\1", "`".join(pieces))


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8", newline="\n")

"""Traced functions as the text of a problem file, with the Python line behind each of its own."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

from sga._errors import Place
from sga._expr import ATOM, CHOICE, Expr, leaves, operands_first

# A longer expression gets a name.
_LONGEST = 72
_RESERVED = """as async await break const continue crate dyn else enum extern false fn for gen if impl in let
    loop match mod move mut pub ref return self static struct super trait true try type unsafe use where while
    abstract become box do final macro override priv typeof unsized virtual yield
    p f32 f64 core sga_runtime about"""


class Names:
    """Turns any text into an identifier that no other has."""

    def __init__(self) -> None:
        self._taken = set(_RESERVED.split())

    def new(self, wanted: str) -> str:
        letters = unicodedata.normalize("NFKC", wanted).lower()[:40]
        name = re.sub(
            "_+", "_", "".join(c if c.isalnum() and f"a{c}".isidentifier() else "_" for c in letters)
        )
        name = name.strip("_") if name.strip("_").isidentifier() else f"v{name}".rstrip("_")
        unique, count = name, 1
        while unique in self._taken:
            count += 1
            unique = f"{name}_{count}"
        self._taken.add(unique)
        return unique


def written(roots: Sequence[Expr], names: Names | None) -> tuple[list[tuple[str, Place | None]], list[str]]:
    """`let` statements with their places, unless there are no `names`, and the text of each root."""
    nodes = list(operands_first(roots))
    uses = Counter([id(operand) for node in nodes for operand, _ in node.operands] + list(map(id, roots)))
    texts: dict[int, tuple[str, int]] = {}
    statements: list[tuple[str, Place | None]] = []
    for node in nodes:
        parts = [(*texts[id(operand)], needed) for operand, needed in node.operands]
        text = node.form.format(
            *(text if binding >= needed else f"({text})" for text, binding, needed in parts)
        )
        texts[id(node)] = text, node.binding
        if names and node.operands and (uses[id(node)] > 1 or len(text) > _LONGEST or node.binding == CHOICE):
            name = names.new(f"t{len(statements)}")
            statements.append((f"let {name}: {'bool' if node.condition else 'f64'} = {text};", node.place))
            texts[id(node)] = name, ATOM
    return statements, [texts[id(root)][0] for root in roots]


class Source:
    def __init__(self) -> None:
        self._lines: list[tuple[str, Place | None]] = []

    def add(self, indent: int, text: str, place: Place | None = None) -> None:
        self._lines.append((("    " * indent + text).rstrip(), place))

    def gap(self) -> None:
        if not self._lines[-1][0].endswith("{"):
            self.add(0, "")

    def comment(self, text: str) -> None:
        """A plain one, since rustdoc would run code that it finds in a doc comment."""
        for line in text.strip().splitlines()[:20]:
            self.add(0, "// " + "".join(c if c.isprintable() else " " for c in line.strip()[:200]))

    def function(
        self,
        name: str,
        arguments: Sequence[Sequence[str]],
        results: Sequence[Expr],
        names: Names,
        place: Place | None,
    ) -> None:
        read = leaves(results)
        patterns = [
            f"[{', '.join(n if n in read else f'_{n}' for n in group)}]: [f64; {len(group)}]"
            for group in arguments
        ]
        patterns += ["p: &Params"] * any(form.startswith("p.") for form in read)
        statements, texts = written(results, names)
        is_scalar = name == "cost"
        self.gap()
        returned = "f64" if is_scalar else f"[{'bool' if name == 'constraints' else 'f64'}; {len(texts)}]"
        self.add(1, f"pub fn {name}({', '.join(patterns)}) -> {returned} {{", place)
        for statement, made_at in statements:
            self.add(2, statement, made_at or place)
        if is_scalar:
            self.add(2, texts[0], results[0].place or place)
        else:
            self.add(2, "[", place)
            for text, result in zip(texts, results, strict=True):
                self.add(3, f"{text},", result.place or place)
            self.add(2, "]", place)
        self.add(1, "}", place)

    def place(self, line: int | None) -> Place | None:
        return self._lines[line - 1][1] if line and line <= len(self._lines) else None

    def __str__(self) -> str:
        return "".join(f"{line}\n" for line, _ in self._lines)

"""One text in Markdown, as sections of paragraphs, lists, formulas, tables and figures."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import PurePosixPath
from typing import TYPE_CHECKING
from urllib.parse import unquote

from kcrv.model.errors import Fault, InputError, KcrvError
from kcrv.model.messages import say
from kcrv.model.prose import Mention, Piece, Rich, Run, Text
from kcrv.reports.own_sections.inline import BUILT_IN, Names, checked, pieces_in
from kcrv.reports.structure import Block, Command, Figure, Formula, Paragraph, Section, Table

if TYPE_CHECKING:
    from markdown_it.token import Token
    from markdown_it.tree import SyntaxTreeNode as Node

_CAPTION = re.compile(r"Table: +")
_NUMBER = re.compile(r"[-−+±<> ]*[0-9][0-9.,() \u00a0]*(?:[eE][-−+]?[0-9]+)?[*†‡]?|[-–—]?")
_CELL_BORDER = re.compile(r"(?<!\\)\|")
_MOST_COLUMNS, _MOST_CELLS, _DEEPEST = 20, 5000, 4


class Reader:
    """It goes on after a fault, so that the pilot learns of them all at once."""

    def __init__(self, place: str, text: str, names: Names) -> None:
        self._place, self._text, self._names = place, text, names
        self._lines = text.split("\n")
        self._line = 0
        self._faults: list[tuple[int, str]] = []
        #: The pilot's own names that it mentions, each with its first line.
        self._mentioned: dict[str, int] = {}

    def all_faults(self) -> list[Fault]:
        known = [f"@{key}" for key in (*sorted(self._names.keys), *BUILT_IN)]
        unknown = [
            (line, say("unknown-name", key=key, known=known))
            for key, line in self._mentioned.items()
            if key not in self._names.keys
        ]
        return [
            Fault(say("on-line", line=line + 1, cause=cause), option=self._place)
            for line, cause in sorted([*self._faults, *unknown])
        ]

    @contextmanager
    def _at(self, node: "Node") -> Iterator[None]:
        self._line = node.map[0] if node.map else self._line
        try:
            yield
        except KcrvError as error:
            self._faults.append((self._line, str(error)))

    def sections(self, usual_title: str) -> list[Section]:
        """Its highest headings are sections. What stands before them has the usual title."""
        if not self._text:
            return []
        from kcrv.reports.own_sections.syntax import parsed  # slow to import

        nodes, found = parsed(self._text).children, [Section(usual_title, [])]
        ranks = sorted({each.tag for each in nodes if each.type == "heading"})[:2]
        for node in nodes:
            with self._at(node):
                if node.type == "heading" and node.tag in ranks:
                    found.append(self._section(node, 1 + ranks.index(node.tag)))
                else:
                    found[-1].blocks.extend(self._blocks(node, 0))
        is_needed = found[0].blocks or (found[1:] and found[1].level == 2)
        return found if is_needed else found[1:]

    def _section(self, node: "Node", level: int) -> Section:
        title, key = self._labelled(_tokens(node))
        if not str(title) or not all(isinstance(each, Run) for each in title.pieces):
            raise InputError(say("heading-not-plain"))
        return Section(str(title), [], level, key=key)

    def _blocks(self, node: "Node", depth: int) -> list[Block]:
        if depth > _DEEPEST:
            raise InputError(say("list-too-deep", limit=_DEEPEST))
        match node.type:
            case "paragraph" if _is_caption(node):
                if not _is_table(node.next_sibling):  # below one, it could pass for the next's
                    raise InputError(say("caption-without-table"))
                return []
            case "paragraph":
                return [self._paragraph(_tokens(node), depth)]
            case "heading":
                pieces = self._rich(_tokens(node)).pieces
                bold = (replace(p, bold=True) if isinstance(p, Run) else p for p in pieces)
                return [Paragraph(Rich(tuple(bold)), depth, is_heading=True)]
            case "formula":
                key = self._names.define(node.info)
                return [Formula(checked(node.content), key=key)]
            case "fence":
                return [Command(node.content.rstrip())]
            case "table":
                return [self._table(node)]
            case "bullet_list" | "ordered_list":
                return list(self._items(node, depth + 1))
        if re.match(r" *> *[-−+]?[0-9]", self._lines[self._line]):
            raise InputError(say("quotation-or-sign"))
        return self._inside(node, depth + 1)  # a quotation, or a rule

    def _inside(self, node: "Node", depth: int) -> list[Block]:
        found: list[Block] = []
        for child in node.children:
            with self._at(child):
                found += self._blocks(child, depth)
        return found

    def _items(self, node: "Node", depth: int) -> Iterator[Block]:
        for number, item in enumerate(node.children, int(node.attrs.get("start", 1))):
            blocks = self._inside(item, depth)
            first = blocks[0] if blocks else None
            if isinstance(first, Paragraph) and not first.marker:
                del blocks[0]
            else:
                first = Paragraph("", depth)
            marker = f"{number}." if node.type == "ordered_list" else "•" if depth == 1 else "–"
            yield from (replace(first, marker=marker), *blocks)

    def _paragraph(self, tokens: Sequence["Token"], depth: int) -> Block:
        if tokens and tokens[0].type == "image":
            return self._figure(*tokens)
        text, key = self._labelled(tokens)
        if key or any(each.type == "text" and "{#" in each.content for each in tokens):
            raise InputError(say("stray-name"))
        if re.search(r"\| *:?-{3,}", str(text)):
            raise InputError(say("broken-table"))
        return Paragraph(text, depth)

    def _figure(self, image: "Token", *rest: "Token") -> Figure:
        """Its address is only ever looked up among the names of the figures that were given."""
        after, outer_key = self._labelled(rest)
        caption, key = self._labelled(image.children or [])
        if str(after):
            raise InputError(say("figure-in-text"))
        name, given = PurePosixPath(unquote(str(image.attrs["src"]))).name, self._names.figures
        if name not in given:
            raise InputError(say("figure-not-given", name=name, given=list(given) or ["none"]))
        if not caption.pieces:
            raise InputError(say("figure-without-caption", name=name))
        return Figure(name, caption, None, key=key or outer_key)

    def _table(self, node: "Node") -> Table:
        text: Text = ""
        key = ""
        if (caption := node.previous_sibling) and _is_caption(caption):
            first, *others = _tokens(caption)
            words = _CAPTION.sub("", first.content, count=1)
            text, key = self._labelled([first.copy(content=words), *others])
            if not str(text):
                raise InputError(say("table-without-caption"))
        lines = [row for part in node.children for row in part.children]
        width = len(lines[0].children)
        if width > _MOST_COLUMNS or width * len(lines) > _MOST_CELLS:
            raise InputError(say("table-too-large", columns=_MOST_COLUMNS, cells=_MOST_CELLS))
        headers, *rows = (self._cells(line, width) for line in lines)
        plain = [list(map(str, row)) for row in rows]
        every = {(i, j): cell for i, row in enumerate(rows) for j, cell in enumerate(row)}
        bold = frozenset(place for place, cell in every.items() if _is_all(cell, bold=True))
        styled = {at: cell for at, cell in every.items() if at not in bold and not _is_all(cell)}
        words_in = {j for (i, j) in every if (i, j) in styled or not _NUMBER.fullmatch(plain[i][j])}
        columns = tuple(sorted(words_in))
        return Table(text, [*headers], plain, columns, bold, styled, key=key)

    def _cells(self, line: "Node", width: int) -> list[Rich]:
        """The parser would drop the cells that have no header, without a word."""
        self._line = line.map[0] if line.map else self._line
        typed = self._lines[self._line].strip("> \t").removeprefix("|").removesuffix("|")
        if any(map(str.strip, _CELL_BORDER.split(typed)[width:])):
            raise InputError(say("too-many-cells", count=width))
        return [self._rich(_tokens(cell)) for cell in line.children]

    def _labelled(self, tokens: Sequence["Token"]) -> tuple[Rich, str]:
        """The text, and the key that a {#name} at its end gives it."""
        from kcrv.reports.own_sections.syntax import LABEL

        last = tokens[-1] if tokens else None
        if not (last and last.type == "text" and (found := LABEL.search(last.content))):
            return self._rich(tokens), ""
        key, rest = self._names.define(found[1]), last.content[: found.start()].rstrip()
        return self._rich([*tokens[:-1], last.copy(content=rest)]), key

    def _rich(self, tokens: Sequence["Token"]) -> Rich:
        pieces = tuple(filter(_is_something, pieces_in(tokens, self._names)))
        for each in pieces:
            if isinstance(each, Mention) and each.key.startswith("#"):
                self._mentioned.setdefault(each.key[1:], self._line)
        return Rich(pieces)


def _tokens(node: "Node") -> list["Token"]:
    inline = node.children[0].token
    return inline.children or [] if inline else []


def _is_something(piece: Piece) -> bool:
    return not isinstance(piece, Run) or bool(piece.text)


def _is_all(text: Rich, bold: bool = False) -> bool:
    """Whether it is plain throughout, or else bold throughout."""
    return all(isinstance(p, Run) and p == Run(p.text, bold=bold) for p in text.pieces)


def _is_caption(node: "Node | None") -> bool:
    return bool(node and node.type == "paragraph" and _CAPTION.match(node.children[0].content))


def _is_table(node: "Node | None") -> bool:
    return bool(node and node.type == "table")

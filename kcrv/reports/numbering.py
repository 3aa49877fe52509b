"""Numbering a report's sections, tables, figures, formulas and references."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from kcrv.model.prose import Mention, Piece, Rich, Run, Source, Text
from kcrv.reports.rounding import typeset
from kcrv.reports.structure import Block, Figure, Formula, Paragraph, Reference, Section, Table


def numbered(sections: Sequence[Section], references: Sequence[str] = ()) -> list[Section]:
    """Also lists what is cited, after the user's own `references` and before the appendices."""
    numbering = _Numbering(references)
    appendices_last = sorted(sections, key=lambda each: each.kind == "appendix")
    labelled = list(map(numbering.labelled, appendices_last))
    done = [replace(each, blocks=list(map(numbering.resolved, each.blocks))) for each in labelled]
    cited: list[Block] = [
        Reference(source.text, source.doi, key=f"reference-{n}", number=str(n))
        for source, n in numbering.sources.items()
    ]
    if cited:
        end = next((n for n, each in enumerate(done) if each.kind == "appendix"), len(done))
        done.insert(end, Section("References", cited, kind="plain", key="references"))
    return done


class _Numbering:
    def __init__(self, references: Sequence[str]) -> None:
        self._counts, self._mentions = Counter[str](), dict[str, Mention]()
        self._chapter = ""
        self.sources = {Source(text): n for n, text in enumerate(dict.fromkeys(references), 1)}

    def _next(self, kind: str) -> str:
        self._counts[kind] += 1
        return str(self._counts[kind])

    def _note(self, key: str, kind: str, number: str) -> str:
        """Gives its anchor. A key means the first that has it."""
        anchor = f"{kind.lower()}-{number.replace('.', '-')}"
        label = f"Equation\u00a0({number})" if kind == "Formula" else f"{kind}\u00a0{number}"
        self._mentions.setdefault(key, Mention(anchor, label))
        return anchor

    def labelled(self, section: Section) -> Section:
        blocks = list(map(self._block, section.blocks))
        if section.kind == "plain":
            return replace(section, blocks=blocks)
        kind = "Section"
        if section.level > 1:
            number = f"{self._chapter}.{self._next('part')}"
        elif section.kind == "appendix":
            kind, number = "Appendix", chr(ord("A") - 1 + int(self._next("appendix")))
        else:
            number = self._next("section")
        if section.level == 1:
            self._chapter, self._counts["part"] = number, 0
        key = self._note(section.key, kind, number)
        return replace(section, blocks=blocks, key=key, number=number)

    def _block(self, block: Block) -> Block:
        if isinstance(block, Table):
            block = replace(block, rows=list(_typeset(block)))
            if block.continues or not block.caption:
                return replace(block, key="", number=str(self._counts["Table"]) * block.continues)
        if not isinstance(block, Table | Figure | Formula):
            return block
        number = self._next(kind := type(block).__name__)
        return replace(block, key=self._note(block.key, kind, number), number=number)

    def resolved(self, block: Block) -> Block:
        if isinstance(block, Paragraph):
            return replace(block, text=self._text(block.text))
        if isinstance(block, Table):
            styled = {place: self._text(cell) for place, cell in block.styled.items()}
            block = replace(block, headers=list(map(self._text, block.headers)), styled=styled)
        if isinstance(block, Table | Figure):
            return replace(block, caption=self._text(block.caption))
        return block

    def _text(self, text: Text) -> Text:
        return Rich(tuple(map(self._piece, text.pieces))) if isinstance(text, Rich) else text

    def _piece(self, piece: Piece) -> Piece:
        if isinstance(piece, Source):
            number = self.sources.setdefault(piece, len(self.sources) + 1)
            return Mention(f"reference-{number}", f"[{number}]")
        if not isinstance(piece, Mention):
            return piece
        known = [key for key in piece.key.split() if key in self._mentions]
        return Run(piece.label) if piece.label and not known else self._mentions[known[0]]


def _typeset(table: Table) -> Iterator[list[str]]:
    for row in table.rows:
        yield [cell if j in table.text_columns else typeset(cell) for j, cell in enumerate(row)]

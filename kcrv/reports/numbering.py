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
    labelled = [numbering.labelled(each) for each in sections if each.blocks or each.level == 1]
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
        self.sources = {Source(text): n for n, text in enumerate(dict.fromkeys(references), 1)}

    def _next(self, kind: str) -> str:
        self._counts[kind] += 1
        return str(self._counts[kind])

    def _note(self, key: str, kind: str, number: str) -> str:
        """Gives its anchor. A key means the first that has it."""
        anchor = f"{kind.lower()}-{number.replace('.', '-')}"
        self._mentions.setdefault(key, Mention(anchor, f"{kind}\u00a0{number}"))
        return anchor

    def labelled(self, section: Section) -> Section:
        if section.kind == "appendix":
            kind, number = "Appendix", chr(ord("A") - 1 + int(self._next("appendix")))
        elif section.level == 1:
            kind, number, self._counts["part"] = "Section", self._next("section"), 0
        else:
            kind, number = "Section", f"{self._counts['section']}.{self._next('part')}"
        key, blocks = self._note(section.key, kind, number), list(map(self._block, section.blocks))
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
            return Paragraph(self._text(block.text))
        if isinstance(block, Table | Figure):
            return replace(block, caption=self._text(block.caption))
        return block

    def _text(self, text: Text) -> Text:
        return Rich(tuple(map(self._piece, text.pieces))) if isinstance(text, Rich) else text

    def _piece(self, piece: Piece) -> Run | Mention:
        if isinstance(piece, Source):
            number = self.sources.setdefault(piece, len(self.sources) + 1)
            return Mention(f"reference-{number}", f"[{number}]")
        return self._mentions[piece.key] if isinstance(piece, Mention) else piece


def _typeset(table: Table) -> Iterator[list[str]]:
    for row in table.rows:
        yield [cell if j in table.text_columns else typeset(cell) for j, cell in enumerate(row)]

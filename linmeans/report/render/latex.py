"""Documents as LaTeX that needs only the booktabs package."""

import re
import unicodedata
from collections.abc import Sequence

from linmeans.report.characters import visible
from linmeans.report.document import Block, Heading, Table, Text, Verbatim
from linmeans.report.render.text import prose

# A tabular cannot break across pages, so a longer table is set as several.
_ROWS_A_PAGE = 40
_NEGATIVE_NUMBER = re.compile(r"-\d*\.?\d+")
# Pairs that TeX would set as one other character: dashes, quotes, and the Spanish marks.
_LIGATURE = re.compile(r"(?<=-)(?=-)|(?<=')(?=')|(?<=,)(?=,)|(?<=[!?‘])(?=‘)|(?<=’)(?=’)")

_MATHS = {
    **{"−": "-", "≤": r"\leq", "≥": r"\geq", "≠": r"\neq", "≈": r"\approx", "∞": r"\infty"},
    **{"√": r"\surd", "′": "'"},
    **{
        letter: "\\" + unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
        for letter in "αβγδεζηθικλμνξπρστυφχψω"
    },
    **{
        letter: "\\" + unicodedata.name(letter).split()[-1].title().replace("Lamda", "Lambda")
        for letter in "ΓΔΘΛΞΠΣΥΦΨΩ"
    },
    **{chr(0x2080 + digit): f"_{digit}" for digit in range(10)},
}
_ESCAPES = str.maketrans(
    {
        **{character: "\\" + character for character in "&%$#_{}"},
        **{character: rf"\ensuremath{{{command}}}" for character, command in _MATHS.items()},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
        # The default text font has no straight quote, and babel makes the character a command.
        '"': r"\texttt{\char34}",
    }
)


def render(blocks: Sequence[Block], notes: Sequence[str] = ()) -> str:
    """Return a fragment for the body of a document."""
    parts = [*filter(None, map(_block, blocks))]
    parts += [rf"\noindent{{\footnotesize Note: {_escape(note)}\par}}" for note in notes]
    return "% Needs \\usepackage{booktabs}\n" + "\n\n".join(parts) + "\n"


def _escape(text: str) -> str:
    composed = unicodedata.normalize("NFC", visible(text))
    return _LIGATURE.sub("{}", composed.translate(_ESCAPES))


def _block(block: Block) -> str:
    match block:
        case Heading():
            return rf"\medskip\noindent\textbf{{{_escape(prose(block.text))}}}\nopagebreak"
        case Text():
            text = _escape(prose(block.text))
            return text and rf"\noindent {text}"
        case Verbatim():
            # Not the verbatim environment, which a label could end.
            lines = (_escape(line).replace(" ", "~") for line in block.lines)
            return "\n".join(rf"\noindent\texttt{{{line or '~'}}}\par" for line in lines)
        case Table():
            starts = range(0, max(len(block.rows), 1), _ROWS_A_PAGE)
            return "\n\n".join(_tabular(block, start) for start in starts)


def _tabular(table: Table, start: int) -> str:
    columns = "l" * table.stubs + "r" * (table.n_columns - table.stubs)
    lines = [r"\smallskip\noindent", rf"\begin{{tabular}}{{{columns}}}", r"\toprule"]
    if table.header:
        lines += [_row(table.header, table.n_columns), r"\midrule"]
    for position, row in enumerate(table.rows[start : start + _ROWS_A_PAGE], start):
        if position in table.rules and position > start:
            lines.append(r"\midrule")
        lines.append(_row(row, table.stubs))
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", r"\smallskip"])


def _row(cells: Sequence[str], labels: int) -> str:
    line = " & ".join([*map(_escape, cells[:labels]), *map(_number, cells[labels:])])
    # The \\ or rule above would read a leading [ or * as its own argument.
    guard = "{}" if line.lstrip().startswith(("[", "*")) else ""
    return rf"{guard}{line} \\"


def _number(cell: str) -> str:
    """Escape a cell, giving a negative number a true minus sign."""
    return rf"\({cell}\)" if _NEGATIVE_NUMBER.fullmatch(cell) else _escape(cell)

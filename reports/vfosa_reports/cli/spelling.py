"""Mathematics on a console that lacks its characters, such as a pipe on Windows."""

import codecs
import unicodedata
from typing import Any

_SIGNS = {
    **{"−": "-", "≤": "<=", "≥": ">=", "≠": "!=", "≈": "~", "‖": "||", "→": "->", "∞": "inf", "√": "sqrt ", "∈": "in"},
    **{"⟨": "<", "⟩": ">", "⌊": "floor(", "⌋": ")", "⌈": "ceil(", "⌉": ")"},
    **{"\u0302": "_hat", "\u0303": "~", "\u0304": "_bar", "·": "*", "×": "x", "…": "...", "–": "-", "«": '"', "»": '"'},
}


def _spelt(character: str, before: str) -> str:
    name, kind = unicodedata.name(character, ""), unicodedata.decomposition(character).partition(" ")[0]
    if name.startswith("GREEK") and character.isalpha():
        word, gap = name.split()[-1].replace("LAMDA", "LAMBDA"), " " * (before.isalpha() or before == "\u0302")
        return gap + (word.lower() if character.islower() else word.capitalize())
    if character in _SIGNS:
        return _SIGNS[character]
    if kind in ("<super>", "<sub>", "<font>"):
        mark = (
            "" if unicodedata.decomposition(before).startswith(kind) else {"<super>": "^", "<sub>": "_"}.get(kind, "")
        )
        return mark + "".join(_spelt(c, " ") for c in unicodedata.normalize("NFKC", character))
    return character.encode("ascii", "backslashreplace").decode()


def _handle(error: Any) -> tuple[str, int]:
    return _spelt(error.object[error.start], error.object[error.start - 1] if error.start else " "), error.start + 1


def spell_out(stream: Any) -> None:
    """From now on the stream writes beta for β, <= for ≤ and so on, wherever its encoding has no such character."""
    codecs.register_error("vfosa-spelling", _handle)
    if hasattr(stream, "reconfigure"):
        stream.reconfigure(errors="vfosa-spelling")

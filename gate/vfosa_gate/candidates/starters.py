"""Harnesses that speak the protocol, with the method left to fill in."""

from importlib import resources
from pathlib import Path

from vfosa.support.text import for_the_shell
from vfosa.support.validation import one_of

LANGUAGES = {
    "python": ("py", "vfosa gate -- python {0}"),
    "javascript": ("js", "vfosa gate -- node {0}"),
    "cpp": ("cpp", "c++ -std=c++17 -O2 -o candidate {0} && vfosa gate -- ./candidate"),
    "octave": ("m", "vfosa gate -- octave --quiet --no-window-system {0}"),
    "r": ("R", "vfosa gate -- Rscript {0}"),
}
_SPELLINGS = {"c++": "cpp", "js": "javascript", "node": "javascript", "py": "python"}


def starter(language: str, path: Path | None) -> tuple[Path, str, str]:
    """Where it goes, its text, and the command that puts it through the gate."""
    ending, usage = LANGUAGES[one_of("language", _SPELLINGS.get(language.lower(), language.lower()), LANGUAGES)]
    path = path or Path(f"vfosa_candidate.{ending}")
    text = resources.files("vfosa_gate").joinpath("starters", f"{ending}.txt").read_text(encoding="utf-8")
    return path, text, usage.format(for_the_shell([str(path)]))

"""Statements as LaTeX. What a page shows is made here, from the object that was checked."""

import re
from typing import Any

import sympy
from sympy.printing.latex import LatexPrinter

from vfosa_theory.proofs.kernel.linear import is_vector
from vfosa_theory.proofs.kernel.signs import Range
from vfosa_theory.proofs.kernel.statements import Binder, Compare, ForAll, Formula, Holds, Labelled
from vfosa_theory.proofs.kernel.terms import Expr, Given, Inner, Mean, Name, ProofError, name_of

_SIGNS = {"≤": r"\le", "<": "<", "=": "="}


def _filled(pattern: str, arguments: list[str]) -> str:
    return re.sub(r"%(\d)", lambda place: arguments[int(place[1])], pattern)


def _is_vector(term: Expr) -> bool:
    return is_vector(term) or ((term.is_Add or term.is_Mul) and any(map(_is_vector, term.args)))


class Printer(LatexPrinter):  # type: ignore[misc]
    """``abbreviations`` collects those that it has shown by name."""

    def __init__(self) -> None:
        super().__init__({"order": "none", "ln_notation": True})
        self.abbreviations: dict[Name, Expr] = {}

    def _print_Add(self, term: Expr, order: Any = None) -> str:
        parts = sorted(
            term.args, key=lambda part: (part.could_extract_minus_sign(), part.is_number, len(str(part)), str(part))
        )
        return str(super()._print_Add(sympy.Add(*parts, evaluate=False)))

    def _print_Mul(self, term: Expr) -> str:
        """A coefficient comes before its vector or inner product."""
        last = [part for part in term.args if _is_vector(part) or part.func in (Inner, Mean, Given)]
        if len(last) != 1:
            return str(super()._print_Mul(term))
        factor = sympy.Mul(*(part for part in term.args if part != last[0]))
        front, back = (rf"\left({self._print(p)}\right)" if p.is_Add else self._print(p) for p in (factor, last[0]))
        return f"- {back}" if factor == -1 else rf"{front}\,{back}"

    def _print_Function(self, term: Expr, exp: str | None = None) -> str:
        name = name_of(term)
        if name is not None and name.body is not None and not self._is_usual(name, term):
            text = rf"\left({self._print(term.args[-1])}\right)"
        elif name is not None:
            # An argument with no brace or bracket after it would run on into what follows.
            arguments = [self._print(argument) for argument in term.args[: len(name.takes)]]
            if name.latex.endswith("%0") and term.args[0].is_Add | term.args[0].is_Mul:
                arguments[0] = rf"\left({arguments[0]}\right)"
            text = _filled(name.latex, arguments)
        elif term.func == Inner:
            u, v = map(self._print, term.args)
            text = rf"\left\|{u}\right\|^2" if term.args[0] == term.args[1] else rf"\left\langle {u},\ {v}\right\rangle"
        elif term.func in (Mean, Given):
            *when, what = map(self._print, term.args)
            text = r"\mathbb{E}" + "".join(f"_{{{k}}}" for k in when)
            text += rf"\left[{what}\right]" if term.args[-1].args and not term.args[-1].is_Function else f" {what}"
        else:
            return str(super()._print_Function(term, exp))
        if exp is None:
            return text
        return rf"\left({text}\right)^{{{exp}}}" if "^" in text or " " in text else f"{text}^{{{exp}}}"

    def _is_usual(self, name: Name, term: Expr) -> bool:
        """Whether it still means what its name does. A substitution may have changed that."""
        usual = name(*name.arguments(term))
        if getattr(usual, "term", usual) != term:
            return False
        self.abbreviations.setdefault(name, term)
        return True

    def binder(self, binder: Binder) -> str:
        if not isinstance(binder, Range):
            return _filled(binder.latex, [r"\cdot"] * len(binder.takes))
        text = self._print(binder.symbol)
        if binder.whole and (binder.low, binder.high, binder.ends[0]) == (0, None, "["):
            return rf"{text} \in \mathbb{{N}}_0"
        less = [r" \le " if bracket in "[]" else " < " for bracket in binder.ends]
        if binder.high is None and binder.low is not None:
            text += (r" \ge " if binder.ends[0] == "[" else " > ") + self._print(binder.low)
        elif binder.high is not None:
            text = (
                ("" if binder.low is None else self._print(binder.low) + less[0])
                + text
                + less[1]
                + self._print(binder.high)
            )
        return str(text) + rf",\ {self._print(binder.symbol)} \in \mathbb{{Z}}" * binder.whole

    def formula(self, formula: Formula, inner: bool = False) -> str:
        if isinstance(formula, Compare):
            return f"{self._print(formula.left)} {_SIGNS[formula.sign]} {self._print(formula.right)}"
        if isinstance(formula, Holds):
            return _filled(formula.predicate.latex, [self._print(argument) for argument in formula.arguments])
        premises, conclusions = (
            r",\quad ".join(self.formula(f, True) for _, f in p) for p in (formula.premises, formula.conclusions)
        )
        binders = r",\ ".join(map(self.binder, formula.binders))
        text = (rf"\forall\, {binders}:\quad " if binders else "") + (
            rf"{premises} \;\Rightarrow\; " if premises else ""
        )
        return rf"\big[{text}{conclusions}\big]" if premises or (binders and inner) else text + conclusions


def _free_index(name: Name) -> Expr:
    """A letter that the abbreviation's meaning does not use otherwise."""
    used = getattr(term := name(sympy.Dummy()), "term", term).free_symbols
    return next(index for index in sympy.symbols("k i l m") if index not in used)


def _require_distinct(printer: Printer, statement: ForAll) -> None:
    shown = [printer.doprint(binder.symbol) for binder in statement.binders if isinstance(binder, Range)]
    if len(set(shown)) < len(shown):
        raise ProofError("two of its variables would be shown alike")


def lines(statement: ForAll) -> list[tuple[str, str]]:
    """A word, such as "if", and a line of LaTeX for each part."""
    printer, found = Printer(), []
    _require_distinct(printer, statement)
    ranges = [printer.binder(binder) for binder in statement.binders if isinstance(binder, Range)]
    found += [("for", r",\quad ".join(ranges[start : start + 4])) for start in range(0, len(ranges), 4)]

    def add(word: str, parts: Labelled) -> None:
        found.extend((word, printer.formula(part)) for _, part in parts)

    add("if", statement.premises)
    add("then", statement.conclusions)
    shown: set[Name] = set()
    while pending := [name for name in printer.abbreviations if name not in shown]:
        for name in pending:
            shown.add(name)
            general = name(_free_index(name)) if name.takes == "k" else printer.abbreviations[name]
            term = getattr(general, "term", general)
            meaning = (
                r"\text{(from a run of the code)}" if name.id.startswith("run_") else printer.doprint(term.args[-1])
            )
            found.append(("where", f"{printer.doprint(term)} = {meaning}"))
    return found


def latex(statement: ForAll) -> str:
    rows, before = [], ""
    for word, line in lines(statement):
        rows.append((rf"\text{{{word} }}" if word != before else "") + f"& {line}")
        before = word
    return "\\begin{aligned}\n" + " \\\\\n".join(rows) + "\n\\end{aligned}"

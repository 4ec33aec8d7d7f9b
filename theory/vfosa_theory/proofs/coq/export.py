"""`vfosa prove --export`: a folder that `make` checks with Coq."""

from collections.abc import Sequence
from importlib import resources

from vfosa_theory.proofs.coq.printer import Printer, in_general, parameters_of
from vfosa_theory.proofs.coq.proofs import Writer, coq_name
from vfosa_theory.proofs.coq.signs import Library
from vfosa_theory.proofs.kernel.scope import check
from vfosa_theory.proofs.kernel.terms import Name
from vfosa_theory.proofs.paper.claims import Claim
from vfosa_theory.proofs.paper.contents import all_claims

MARK = "Written by vfosa prove --export."
EXPORTED = (
    *("lemma3.G", "lemma3.S", "lemma3.nonexpansive", "theorem12.bound", "theorem25.bound"),
    *("lemma5.batch", "lemma5.vr", "lemma6.classic", "lemma6.independent", "lemma7.vr", "lemma7.start", "lemma8.vr"),
)
"""With all that they rest on."""


def _source(claim: Claim, defined: set[Name]) -> tuple[str, list[str]]:
    """A file, and the claims that it needs."""
    proof, library, printer = check(claim.sentence, claim.argument), Library(), Printer()
    name, statement = coq_name(claim.id), printer.formula(claim.sentence, "\n  ")
    tactics = Writer(library, printer).scope(proof)
    parts = [
        f"(* {MARK} *)\nRequire Import {' '.join(['Definitions', *map(coq_name, proof.used)])}.",
        f"Definition {name}_statement (H : Space) (T : H -> H -> Prop) : Prop :=\n  {statement}.",
        *library.lemmas,
        f"Theorem {name} H T : ltac:(let s := eval red in ({name}_statement H T) in exact s).\nProof.\n{tactics}\nQed.",
    ]
    defined |= printer.defined
    return "\n\n".join(parts) + "\n", list(proof.used)


def _definitions(names: set[Name]) -> str:
    """Small ones are unfolded first."""
    lines, ordered, aligned = (
        [f"(* {MARK} *)", "Require Export Base."],
        sorted(names, key=lambda n: len(str(in_general(n)[1]))),
        [],
    )
    for name in ordered:
        (arguments, meaning), printer = in_general(name), Printer()
        numbers = [printer.name(n) for n in (*parameters_of(name), *arguments[: name.takes.count("k")])]
        vectors = [printer.vector(v.term) for v in arguments[name.takes.count("k") :]]
        lines.append(
            f"Definition {name.id} (H : Space) ({' '.join(numbers)} : R) ({' '.join(vectors)} : "
            f"H) :=\n  {printer.number(meaning)}."
        )
        head = " ".join([name.id, *(f"?p{i}" for i in range(len(numbers)))])
        again = head.replace("?", "")
        aligned += [
            f"repeat match goal with |- context [{head} ?x] => match goal with |- context [{again} ?y] => "
            f"tryif constr_eq x y then fail else replace ({again} x) with ({again} y) by (f_equal; ring) end end"
        ] * ("k" in name.takes)
    attempts = [
        "finish ltac:(fun _ => idtac)",
        *(f"finish ltac:(fun _ => unfold {', '.join(n.id for n in ordered[: i + 1])})" for i in range(len(ordered))),
    ]
    lines.append(f"Ltac align ::= {'; '.join(aligned) or 'idtac'}.")
    return "\n".join([*lines, f"Ltac unfolding finish ::= first [{' | '.join(attempts)}].", ""])


def sources(ids: Sequence[str] = EXPORTED) -> dict[str, str]:
    """The text of each file, by its name."""
    base = resources.files(__package__).joinpath("Base.v").read_text(encoding="utf-8")
    files, rules, waiting = {"Base.v": f"(* {MARK} *)\n{base}"}, [], list(ids)
    defined: set[Name] = set()
    while waiting:
        if f"{(name := coq_name(id := waiting.pop()))}.v" not in files:
            files[f"{name}.v"], needs = _source(all_claims()[id], defined)
            rules.append(f"{name}.vo: {' '.join(f'{coq_name(need)}.vo' for need in ['Definitions', *needs])}")
            waiting += needs
    files["Definitions.v"] = _definitions(defined)
    rules.append("Definitions.vo: Base.vo")
    names = [coq_name(id) for id in ids]
    listed = "".join(f"Print Assumptions {name}.\n" for name in names)
    files["Axioms.v"] = f"(* {MARK} It lists what the proofs assume. *)\nRequire Import {' '.join(names)}.\n{listed}"
    rules.insert(0, f"Axioms.vo: {' '.join(f'{name}.vo' for name in names)}")
    files["Makefile"] = "\n".join([f"# {MARK}", *rules, "%.vo: %.v\n\tcoqc $<\n"])
    return files

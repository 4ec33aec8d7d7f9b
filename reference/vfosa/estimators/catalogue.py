"""The built-in estimators by name. A new one needs its own file and a place in this list."""

from vfosa.estimators.base import Estimator
from vfosa.estimators.exact import ExactFamily
from vfosa.estimators.family import Family
from vfosa.estimators.hsgd import HSGDFamily
from vfosa.estimators.saga import SAGAFamily
from vfosa.estimators.sarah import SARAHFamily
from vfosa.estimators.sequences import Sequence
from vfosa.estimators.svrg import SVRGFamily
from vfosa.support.validation import InputError, one_of

EXACT, USUAL = ExactFamily(), SARAHFamily()
"""The default for a single operator, and the default otherwise."""
FAMILIES: dict[str, Family] = {
    family.name: family
    for family in (
        EXACT,
        SVRGFamily(),
        SAGAFamily("classic"),
        USUAL,
        HSGDFamily(),
        SAGAFamily("independent"),
        SAGAFamily("as-printed"),
    )
}
_OWN = Family()


def family_of(estimator: str | Estimator) -> Family:
    """The family of a name or of an object."""
    if isinstance(estimator, Estimator):
        return next((family for family in FAMILIES.values() if family.has(estimator)), _OWN)
    if isinstance(estimator, type):
        raise InputError(f"{estimator.__name__} is a class; make an estimator of it, as in {estimator.__name__}(…)")
    return FAMILIES[one_of("estimator", estimator, FAMILIES)]


def is_built_in(estimator: Estimator) -> bool:
    """Whether the ledger's lemmas speak of it. A subclass may have changed anything, so they do not speak of that."""
    return type(estimator) is family_of(estimator).kind


def label(estimator: Estimator) -> str:
    """Its name in reports. A user's estimator never goes by a built-in name."""
    if is_built_in(estimator):
        return family_of(estimator).name
    return type(estimator).__name__ if estimator.name in (_OWN.name, *FAMILIES) else estimator.name


def noise_size(estimator: Estimator) -> Sequence | None:
    """The size that σ_k² is inversely proportional to at late steps, if it has one."""
    return getattr(estimator, key) if (key := family_of(estimator).noise_size) else None


def may_be_noisy(estimator: Estimator) -> bool:
    """False if σ_k is known to be 0 at every k."""
    return not is_built_in(estimator) or family_of(estimator).sum_noise is not None or noise_size(estimator) is not None

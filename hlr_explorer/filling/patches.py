"""Hide readings in patches that look like the places to be predicted."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from hlr_explorer.arrays import Floats, Integers
from hlr_explorer.data.field import Field
from hlr_explorer.data.repeats import Repeats
from hlr_explorer.likelihood.threads import thread_count
from hlr_explorer.prediction.cross_validation import place_numbers
from hlr_explorer.prediction.places import Places

_SAMPLE = 2000
# Targets lie in gaps if they are this much farther from a reading than readings from each other.
_DEEPER = 1.3
# A fold hides about this share of the places, and no more than so many.
_SHARE, _MOST = 0.1, 25_000
# Every fold has several patches, however wide the gaps are.
_FEWEST_PATCHES = 4
# Further folds are cut until they hide this many places together.
_ENOUGH = 30_000
_MOST_FOLDS = 6
# Up to this many places, all are needed, and each is in one of so many folds.
FEW, _FOLDS_OF_FEW = 1000, 5


@dataclass(frozen=True, eq=False)
class Patches:
    """Readings in folds, of which one is hidden at a time. The readings of a place go together.

    Attributes
    ----------
    fold, patch
        Each reading's fold from 0 up, and its patch among all folds; −1 if it is never hidden.
    width
        The usual diameter of a patch, or 0 where they are single places.
    """

    fold: Integers
    patch: Integers
    width: float

    @property
    def count(self) -> int:
        """The number of folds."""
        return int(self.fold.max()) + 1


def patches_like(field: Field, targets: Places | None, seed: int, whole: Field) -> Patches:
    """Discs as wide as the targets' gaps in the `whole` field, or else single places."""
    rng = np.random.default_rng([seed, 3])
    tree = _tree(field)
    radii = np.empty(0)
    if targets is not None:
        everywhere = tree if whole is field else _tree(whole)
        radii = _gap_radii(everywhere, whole, targets, rng)
    n = tree.n
    size = max(1, min(round(_SHARE * n), _MOST))
    folds = int(np.clip(1 + np.ceil(_ENOUGH / size), 2, _MOST_FOLDS))
    if n <= FEW:
        size, folds = -(-n // _FOLDS_OF_FEW), _FOLDS_OF_FEW
    if len(radii):
        fold, patch, width = _discs(tree, radii, size, folds, rng)
    else:
        turn, width = rng.permutation(n), 0.0
        fold, patch = np.where(turn < folds * size, turn // size, -1), turn
    own = place_numbers(field)
    return Patches(fold[own], np.where(fold >= 0, patch, -1)[own], width)


def _tree(field: Field) -> KDTree:
    positions = Repeats.of(field).distinct(field).positions()
    return KDTree(positions, balanced_tree=False, compact_nodes=False)


def _gap_radii(tree: KDTree, field: Field, targets: Places, rng: np.random.Generator) -> Floats:
    """For some targets, the radius of the widest empty circle that holds each; none if no gaps."""
    some = rng.choice(len(targets.x), min(_SAMPLE, len(targets.x)), replace=False)
    with np.errstate(invalid="ignore"):
        places = field.metric.positions(targets.x[some], targets.y[some])
    places = places[np.isfinite(places).all(axis=1)]
    if not len(places):
        return np.empty(0)
    depths = tree.query(places, workers=thread_count())[0]
    apart = tree.query(tree.data[rng.integers(tree.n, size=_SAMPLE)], [2])[0]
    if np.quantile(depths, 0.75) <= _DEEPER * np.quantile(apart, 0.75):
        return np.empty(0)
    return np.where(cdist(places, places) <= depths, depths, 0).max(axis=1)


def _discs(
    tree: KDTree, radii: Floats, size: int, folds: int, rng: np.random.Generator
) -> tuple[Integers, Integers, float]:
    """Each place's fold and patch, and the usual diameter.

    Wide discs are drawn more rarely, so that a hidden place is as likely to be in one as a target.
    """
    largest = max(1, size // _FEWEST_PATCHES)
    radii = rng.choice(radii, 200)
    centres = tree.data[rng.integers(tree.n, size=(len(radii), 3))]
    counts = tree.query_ball_point(centres, radii[:, None], return_length=True).mean(axis=1)
    counts = np.clip(counts, 1, largest)
    chances = 1 / counts / np.sum(1 / counts)
    fold, patch = np.full((2, tree.n), -1)
    drawn = rng.choice(len(radii), 1 + int(2 * folds * size / (chances @ counts)), p=chances)
    # The widest go first, or the narrow ones of other folds would leave readings within them.
    drawn = drawn[np.argsort(-radii[drawn], kind="stable")]
    budgets = folds * size * np.cumsum(counts[drawn]) / counts[drawn].sum()
    free = (centre for centre in rng.permutation(tree.n) if fold[centre] < 0)
    hidden, widths, sizes = np.zeros(folds), [], []
    for number, (which, budget) in enumerate(zip(drawn, budgets, strict=True)):
        if hidden.sum() >= budget or (centre := next(free, None)) is None:
            continue
        most = min(largest, int(3 * counts[which]) + 1)
        distances, rows = map(np.atleast_1d, tree.query(tree.data[centre], most))
        inside = distances <= radii[which]
        rows = rows[inside][fold[rows[inside]] < 0]
        # The emptiest fold takes it. The first is the test's, so ties go to the last.
        emptiest = folds - 1 - int(hidden[::-1].argmin())
        fold[rows], patch[rows] = emptiest, number
        hidden[emptiest] += len(rows)
        widths.append(2 * distances[inside].max())
        sizes.append(len(rows))
    return fold, patch, float(np.median(np.repeat(widths, sizes)))

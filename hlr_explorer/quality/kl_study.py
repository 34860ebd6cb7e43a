"""All of the paper's KL cases together, averaged over fresh designs."""

from dataclasses import dataclass

import numpy as np

from hlr_explorer.progress import Progress, Report, silent
from hlr_explorer.quality import paper
from hlr_explorer.quality.curves import RankCurves
from hlr_explorer.quality.designs import paper_design
from hlr_explorer.quality.paper import Case, LastColumn

CASES = (*paper.PANELS, *paper.LARGER, paper.HIGH_RANK)


@dataclass(frozen=True)
class KlStudy:
    """Mean curves by case, and in how many of the six panels' comparisons `hlr` was least."""

    curves: dict[Case, RankCurves]
    last_column: LastColumn
    wins: int
    comparisons: int


def kl_study(
    replicates: int = 1,
    seed: int = 0,
    report: Report = silent,
) -> KlStudy:
    """Run every case on the designs of `replicates` seeds, from `seed` up."""
    seeds = range(seed, seed + replicates)
    runs: dict[Case, list[RankCurves]] = {case: [] for case in CASES}
    last, columns = paper.ONE_MORE_COLUMN, []
    for done, each in enumerate(seeds):
        for step, case in enumerate(CASES):
            report(Progress(case.label, (done + step / len(CASES)) / replicates))
            runs[case].append(case.curves(each))
        design = paper_design(last.n, each)
        columns.append(paper.one_more_column(design, last.covariance, last.ranks[-1]))
    single, pair = np.mean([(column.single, column.pair) for column in columns], axis=0).tolist()
    panels = [curves for case in paper.PANELS for curves in runs[case]]
    return KlStudy(
        {case: _mean(curves) for case, curves in runs.items()},
        LastColumn(last.ranks[-1], single, pair),
        wins=sum(map(paper.hlr_wins, panels)),
        comparisons=sum(len(curves.ranks) for curves in panels),
    )


def _mean(runs: list[RankCurves]) -> RankCurves:
    def average(tables: list[dict[str, tuple[float, ...]]]) -> dict[str, tuple[float, ...]]:
        return {
            method: tuple(np.mean([table[method] for table in tables], axis=0).tolist())
            for method in tables[0]
        }

    kl, seconds = average([run.kl for run in runs]), average([run.seconds for run in runs])
    return RankCurves(runs[0].n, runs[0].ranks, kl, seconds)

"""What several questions about one fit have in common, each worked out once.

The benchmarks are imported only when they run, since they alone need scikit-learn.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from ecobridge._util.names import as_names
from ecobridge.diagnostics.cautions import PLUG_IN, delta_warnings, seed_warnings, with_warnings
from ecobridge.diagnostics.checks import DiagnosticsData, run_checks
from ecobridge.diagnostics.earlier_intervals import earlier_interval_warnings
from ecobridge.diagnostics.overlap import Overlap, measure_overlap
from ecobridge.diagnostics.overlap_cautions import overlap_warnings
from ecobridge.diagnostics.substudy_check import SubstudyCheck, check_substudy
from ecobridge.diagnostics.uncovered_patients import coverage_warnings
from ecobridge.diagnostics.usual_care_check import UsualCareCheck, check_usual_care
from ecobridge.engine.fitted import FitState
from ecobridge.estimation import subgroups
from ecobridge.estimation.arm_means import arm_table
from ecobridge.estimation.assumptions.registry import DELTA
from ecobridge.estimation.delta_sweep import DeltaSweep, suits_a_sweep
from ecobridge.estimation.group_bounds import GroupBounds, estimate_bounds
from ecobridge.estimation.grouping import By, Grouping, make_grouping
from ecobridge.estimation.horizons import HorizonCurves, horizon_curves
from ecobridge.estimation.intervals import Bounds, Estimate
from ecobridge.estimation.stability import seed_spread
from ecobridge.messages.errors import InputError
from ecobridge.messages.notices import Notice
from ecobridge.sensitivity.breakdown import breakdown, searched_points
from ecobridge.sensitivity.curves import DeltaCurves, default_points, delta_curves, mean_curve
from ecobridge.sensitivity.delta_benchmark import BenchmarkData
from ecobridge.sensitivity.delta_source import DeltaSource, automatic_delta, given_delta, outcome_sd
from ecobridge.sensitivity.ladder import LadderData, build_ladder
from ecobridge.sensitivity.measuring import PlanData, plan_measuring
from ecobridge.sensitivity.shift_curves import ShiftCurves, shift_curves
from ecobridge.sensitivity.trial_share import ShareCheck, check_shares, share_warnings

MOST_SUBSETS = 20
_DELTA_OVER_EFFECT = 2
_Key = tuple[str, ...]


def _key(by: By) -> _Key:
    return () if by is None else tuple(as_names(by))


class QuestionCache:
    """The tables here are shared, so whoever hands one to a user copies it."""

    def __init__(self, fit: FitState) -> None:
        self.fit, self.analysis, self.sample = fit, fit.analysis, fit.analysis.sample
        self._groupings: dict[_Key, Grouping] = {}
        self._bounds: dict[tuple[_Key, bool], GroupBounds] = {}
        self._tables: dict[tuple[_Key, bool], pd.DataFrame] = {}
        self._breakdowns: dict[_Key, pd.DataFrame] = {}
        self._arms: dict[_Key, pd.DataFrame] = {}
        self._substudies: dict[_Key, SubstudyCheck] = {}
        self._ladders: dict[tuple[_Key, bool], LadderData] = {}
        self._sweeps: dict[_Key, DeltaSweep] = {}

    def grouping(self, by: By) -> Grouping:
        """The subgroups that `by` defines. A grouping has a code a row, so only one is kept."""
        if _key(by) not in self._groupings:
            default = {key: grouping for key, grouping in self._groupings.items() if not key}
            self._groupings = default | {_key(by): make_grouping(self.sample, by)}
        return self._groupings[_key(by)]

    def _raw_bounds(self, by: By, simultaneous: bool = False) -> GroupBounds:
        key = _key(by), simultaneous
        if key not in self._bounds:
            deltas = [self.analysis.options.delta]
            self._bounds[key] = estimate_bounds(
                self.analysis, self.grouping(by), deltas, joint=simultaneous
            )
        return self._bounds[key]

    def subgroups(self, by: By, simultaneous: bool = False) -> pd.DataFrame:
        """Their bounds under the options in force."""
        key = _key(by), simultaneous
        if key not in self._tables:
            bounds = self._raw_bounds(by, simultaneous)
            self._tables[key] = subgroups.tabulate(self.analysis, self.grouping(by), bounds)
        return self._tables[key]

    def own_subgroups(self, by: By, simultaneous: bool = False) -> pd.DataFrame:
        """The same, but without a δ that only carries the trial's average over."""
        if not self.analysis.options.carries_average:
            return self.subgroups(by, simultaneous)
        analysis = DELTA.lifted(self.analysis)
        return subgroups.subgroup_table(analysis, self.grouping(by), [None], simultaneous)

    def has_clear_signs(self, by: By) -> bool:
        """Whether their signs would hold in intervals even wider than simultaneous ones."""
        options, grouping = self.analysis.options, self.grouping(by)
        if options.carries_average:
            return False
        # Half of what Bonferroni's rule allows each of the two ends of every interval.
        error = (1 - options.confidence) / (4 * len(grouping))
        strict = self.analysis.under(confidence=1 - error)
        signs = subgroups.tabulate(strict, grouping, self._raw_bounds(by))["sign"]
        return signs.equals(self.subgroups(by)["sign"])

    def sweep(self, by: By, rungs: Sequence[float] = ()) -> DeltaSweep | None:
        """For a large table, one pass for the breakdown, the δ curves and the δ of any `rungs`.

        Its tables are large, so only the latest is kept.
        """
        analysis, grouping = self.analysis, self.grouping(by)
        if _key(by) not in self._sweeps and suits_a_sweep(analysis, grouping):
            points = np.r_[searched_points(analysis), default_points(analysis), rungs]
            sweep = DeltaSweep(analysis, grouping, np.unique(points))
            sweep.spare_passes([0.0, *rungs])
            self._sweeps = {_key(by): sweep}
        return self._sweeps.get(_key(by))

    def delta_curves(self, by: By, deltas: Sequence[float] | None) -> DeltaCurves:
        """Their bounds at each δ."""
        if deltas is None:
            mean, sweep = self.mean_curve.copy(), self.sweep(by)
        else:
            mean, sweep = mean_curve(self.analysis, self.average_effect, deltas), None
        return delta_curves(self.analysis, self.grouping(by), mean, sweep)

    def breakdown(self, by: By) -> pd.DataFrame:
        """Their breakdown δ."""
        if _key(by) not in self._breakdowns:
            self._breakdowns[_key(by)] = breakdown(self.analysis, self.grouping(by), self.sweep(by))
        return self._breakdowns[_key(by)]

    def arms(self, by: By) -> pd.DataFrame:
        """Each arm's mean in them, with the ratio and the number needed to treat."""
        if _key(by) not in self._arms:
            table = self.subgroups(by)
            arms = arm_table(self.analysis, self.grouping(by), table)
            # The verdict tells a number needed to treat from a number needed to harm.
            self._arms[_key(by)] = arms.join(table.filter(["verdict"]))
        return self._arms[_key(by)]

    def ladder(self, by: By, benchmarked: bool = True) -> LadderData:
        """Their bounds under each assumption. The automatic δ is among them if `benchmarked`."""
        key = _key(by), benchmarked
        if key not in self._ladders:
            automatic = self.automatic_delta.size if benchmarked else None
            self._ladders[key] = build_ladder(
                self.analysis, self.grouping(by), automatic, self.subgroups(by)
            )
        return self._ladders[key]

    def substudy(self, by: By) -> SubstudyCheck:
        """The substudy's checks, and the differences between their effects."""
        if _key(by) not in self._substudies:
            self._substudies[_key(by)] = check_substudy(self.analysis, self.grouping(by))
        return self._substudies[_key(by)]

    def plan(self, by: By, effect: float | None, power: float) -> PlanData:
        """How many of the trial's patients to measure, to show this effect in them."""
        return plan_measuring(self.analysis, self.grouping(by), self.average_effect, effect, power)

    def curves(self, by: By) -> HorizonCurves:
        """Their bounds at each horizon."""
        return horizon_curves(self.analysis, self.grouping(by))

    @cached_property
    def automatic_delta(self) -> DeltaSource:
        """The benchmark, but no less than the reference from other trials."""
        reference = self.fit.record.reference_in_sd
        return automatic_delta(self.any_benchmark(), outcome_sd(self.sample), reference)

    @cached_property
    def delta_source(self) -> DeltaSource | None:
        """Where the δ in force comes from."""
        options = self.analysis.options
        if options.delta is None:
            return None
        if options.automatic_delta:
            return self.automatic_delta
        return given_delta(options.delta, self.automatic_delta)

    @cached_property
    def usual_care(self) -> UsualCareCheck | None:
        """What the data say of the usual-care assumption."""
        return check_usual_care(self.analysis)

    @cached_property
    def trial_shares(self) -> list[ShareCheck]:
        """Each published share against the implied one."""
        return check_shares(self.analysis)

    def shift_benchmark(self) -> dict[str, float]:
        """The Γ that each shared column would have needed."""
        fit = self.fit
        if not fit.shift_benchmark:
            from ecobridge.sensitivity.shift_benchmark import shift_benchmark

            learner = fit.record.learners["population"]
            fit.shift_benchmark.update(shift_benchmark(self.analysis, learner))
        return fit.shift_benchmark

    def shift_curves(self, by: By, shifts: Sequence[float] | None) -> ShiftCurves:
        """Bounds against Γ, and the regions up to a δ well beyond the largest effect."""
        self.analysis.under(shift=1.0)  # refuses what cannot go with Γ, before any work is done
        effects = self.ladder(by, benchmarked=False).rungs[-1].table["lower"].abs()
        return shift_curves(
            self.analysis,
            self.grouping(by),
            shifts,
            largest_delta=_DELTA_OVER_EFFECT * effects.max(),
            benchmark=self.shift_benchmark(),
        )

    @cached_property
    def _whole_population(self) -> GroupBounds:
        return subgroups.whole_population(self.analysis)

    @cached_property
    def seed_spread(self) -> float | None:
        """How far another seed would move the main estimates, in standard errors."""
        return seed_spread(self.analysis, self._whole_population, self._raw_bounds(None))

    @cached_property
    def average_effect(self) -> Estimate:
        """The population's average effect."""
        return subgroups.average_effect(self.analysis, self._whole_population)

    @cached_property
    def mean_bounds(self) -> Bounds:
        """The mean of people's own bounds."""
        deltas = [self.analysis.options.delta]
        table = subgroups.mean_bounds_table(self.analysis, deltas, self.average_effect)
        return subgroups.as_bounds(table.iloc[0])

    @cached_property
    def mean_curve(self) -> pd.DataFrame:
        """The same, against δ on the default grid."""
        return mean_curve(self.analysis, self.average_effect, None)

    @cached_property
    def overlap(self) -> Overlap:
        """How well the study covers the target."""
        return measure_overlap(self.analysis)

    @cached_property
    def overlap_warnings(self) -> list[Notice]:
        """The warnings that need no scores, which `fit` can therefore raise at once."""
        return overlap_warnings(self.analysis, self.overlap)

    @cached_property
    def checks(self) -> DiagnosticsData:
        """The diagnostics, on the default subgroups."""
        grouping, table = self.grouping(None), self.subgroups(None)
        checks = run_checks(
            self.analysis,
            grouping,
            table,
            overlap=self.overlap,
            learners=self.fit.record.learners,
            ensembles=self.fit.record.ensemble_weights,
        )
        return with_warnings(checks, self.analysis, grouping, table)

    @cached_property
    def warnings(self) -> tuple[Notice, ...]:
        """From the data, the learners and the diagnostics."""
        return (
            *self.sample.description.warnings,
            *self.fit.record.warnings,
            *([PLUG_IN] if self.analysis.options.plug_in else []),
            *delta_warnings(self.analysis),
            *self.overlap_warnings,
            *coverage_warnings(self.analysis, self.subgroups(None)),
            *earlier_interval_warnings(self.analysis, self.grouping(None)),
            *self.checks.warnings,
            *(self.usual_care.warnings if self.usual_care else ()),
            *share_warnings(self.analysis, self.trial_shares),
            *seed_warnings(self.analysis, self.seed_spread),
        )

    def benchmark(self, k: int | None = None, most: int = MOST_SUBSETS) -> BenchmarkData:
        """By default with as many columns hidden as there are new ones, but one left."""
        fit, sample = self.fit, self.sample
        if k is None:
            k = max(1, min(len(sample.levels.names), len(sample.encoding.names) - 1))
        if (k, most) not in fit.benchmarks:
            if fit.outcome_learner is None:
                raise InputError(
                    f"A benchmark with k = {k} needs the learners, which a saved result does not "
                    "hold. Fit again, and run that benchmark before saving."
                )
            from ecobridge.sensitivity.measure_benchmark import measure_gaps

            fit.benchmarks[k, most] = measure_gaps(
                sample,
                fit.outcome_learner,
                k,
                most,
                seed=self.analysis.seed,
                n_jobs=self.analysis.n_jobs,
                progress=fit.progress,
            )
        return fit.benchmarks[k, most]

    def any_benchmark(self, k: int | None = None) -> BenchmarkData | None:
        """The benchmark, or None if there is no shared column to hide."""
        return self.benchmark(k) if self.sample.encoding.names else None

"""Which column is what: as the caller names them, and as the tables spell them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace

from ecobridge._util.names import as_names
from ecobridge.conditions.aliases import as_term
from ecobridge.data.checks.across_tables import near_miss_names
from ecobridge.data.encode.coding import Coding
from ecobridge.data.encode.default_shared import coded_categories, default_shared
from ecobridge.data.times.timing import Timing
from ecobridge.io.matching import matching_name
from ecobridge.io.subset import filter_columns
from ecobridge.io.table import Table
from ecobridge.messages.errors import InputError
from ecobridge.messages.log import NoticeLog
from ecobridge.messages.notices import Notice
from ecobridge.messages.numbers import listing
from ecobridge.messages.spelling import OptionRef


@dataclass(frozen=True)
class Roles:
    """The columns that the caller named, and how to read them.

    Attributes:
        outcome, treatment: the study's columns Y and A.
        new: the target's discrete columns W.
        shared: the columns V, or None to choose them from those that both tables have.
        outcome_range: the outcome's possible (low, high).
        propensity: the known probability of treatment, as a number or a study column.
        cluster: a column of cluster ids, in either table or both.
        weights: the target's column of sampling weights.
        id: the target's column that labels per-person answers.
        strata, counts: the target's survey strata, and the people that each row stands for.
        study_counts: the study's column of the patients that each row stands for.
        out_of: the study's column of the patients among whom the outcome counts events.
        suppressed: the number below which a count lies, if its cell does not say.
        substudy: whether the study has the new columns for some of its patients.
        timing: how to read the outcome as a time to an event, if it is one.
        adjust: baseline columns that only the study needs to have.
        usual_care: the target's column of outcomes under the control.
        coding: how to read labelled arms, numeric codes and bins.
        reserved: columns that have a use elsewhere, and so are never shared by default.
    """

    outcome: str
    treatment: str
    new: Sequence[str]
    _: KW_ONLY
    shared: Sequence[str] | None = None
    outcome_range: Sequence[float] | None = None
    propensity: float | str | None = None
    cluster: str | None = None
    weights: str | None = None
    id: str | None = None
    strata: str | None = None
    counts: str | None = None
    study_counts: str | None = None
    out_of: str | None = None
    suppressed: int | None = None
    substudy: bool = False
    timing: Timing | None = None
    adjust: Sequence[str] = ()
    usual_care: str | None = None
    coding: Coding = field(default_factory=Coding)
    reserved: Sequence[str] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.coding, Coding):
            raise InputError(f"coding must be an ecobridge.Coding(...); got {self.coding!r}.")

    @property
    def study_is_counted(self) -> bool:
        """Whether a row of the study stands for several patients."""
        return self.study_counts is not None or self.out_of is not None


@dataclass(frozen=True, kw_only=True)
class Columns:
    """Roles checked against the tables. `new` and `bins` are in the target's spelling."""

    outcome: str
    treatment: str
    new: Sequence[str]
    categorical: frozenset[str]
    bins: Mapping[str, int | Sequence[float]]


def _declared_categorical(study: Table, target: Table, coding: Coding) -> frozenset[str]:
    """The columns declared categorical, in each table's spelling."""
    spellings = set()
    for name in as_names(coding.categorical):
        spellings.add(study.find(name) or target.require(name))
        spellings.add(target.find(name) or study.require(name))
    return frozenset(spellings)


def _named_columns(study: Table, target: Table, roles: Roles) -> list[str]:
    """The columns that can have only one role, in the study's spelling."""
    chosen = [] if roles.shared is None else as_names(roles.shared)
    named = [roles.outcome, roles.treatment, *as_names(roles.new), *chosen, *roles.adjust]
    if roles.timing is not None:
        named.append(roles.timing.column)
    return [study.find(name) or target.find(name) or name for name in named]


def find_columns(study: Table, target: Table, roles: Roles) -> Columns:
    """Check that each named column exists and has one role."""
    outcome, treatment = study.require(roles.outcome), study.require(roles.treatment)
    new = [target.require(name) for name in as_names(roles.new)]
    if not new:
        raise InputError("Name at least one new column: one that only the target records.")
    bins = {target.require(name): spec for name, spec in roles.coding.bins.items()}
    if not_new := set(bins) - set(new):
        raise InputError(f"Only new columns can be binned, and {listing(not_new)} is not one.")
    categorical = _declared_categorical(study, target, roles.coding)
    times_named = Counter(_named_columns(study, target, roles))
    if twice := [name for name, times in times_named.items() if times > 1]:
        raise InputError(
            f"{listing(twice)} is named twice among the outcome, status, treatment, new, shared "
            "and adjusting columns. Give each column one role."
        )
    return Columns(
        outcome=outcome, treatment=treatment, new=new, categorical=categorical, bins=bins
    )


def _require_in_both(study: Table, target: Table, name: str) -> str:
    """The study's spelling of a named shared column; a near miss is offered its renaming."""
    for table, other in ((target, study), (study, target)):
        if table.find(name) is None and other.find(name):
            unmatched = [column for column in table.frame.columns if other.find(column) is None]
            if match := matching_name(name, unmatched):
                raise InputError(
                    f"{table.name} has no column {name!r}. If {match!r} is the same, join them "
                    "with ",
                    OptionRef("rename", {match: name}),
                    ".",
                )
        table.require(name)
    return study.require(name)


def _fixed_by_condition(study: Table, target: Table, name: str, log: NoticeLog) -> bool:
    """Whether a condition has left a column with one value, and so with nothing to adjust for."""
    chose_study = name in filter_columns(study)
    if not (chose_study or target.require(name) in filter_columns(target)):
        return False
    in_study, in_target = (
        set(table.column(name, as_labels=True).cat.categories) for table in (study, target)
    )
    # A target of one kind of patient still needs the column, to find its like in the study.
    if len(in_study) > 1 and (len(in_target) > 1 or in_target <= in_study):
        return False
    text = f"{name!r} is not used as a shared covariate: the chosen rows have one value of it"
    if in_target <= in_study:
        log.notes.append(Notice("not_shared", f"{text}.", column=name))
        return True
    text += (
        f" in {study.name if len(in_study) == 1 else target.name}. The target has "
        f"{listing(sorted(in_target - in_study))} and the study has not, so the effect is assumed "
        "not to depend on it."
    )
    remedy: list[str | OptionRef] = []
    if in_study and in_study < in_target:
        condition = OptionRef("target_where", f"{as_term(name)} == {min(in_study)!r}")
        remedy = [" To choose the target's rows alike, use ", condition, "."]
    log.warnings.append(Notice("constant_shared", text, *remedy, column=name))
    return True


def _with_a_role(study: Table, target: Table, roles: Roles) -> list[str]:
    others = [roles.propensity, roles.cluster, roles.weights, roles.id, *roles.reserved]
    others += [roles.strata, roles.counts, roles.usual_care]
    spelt = [study.find(name) or name for name in others if isinstance(name, str)]
    return _named_columns(study, target, roles) + spelt


def study_only_columns(study: Table, target: Table, roles: Roles) -> tuple[str, ...]:
    """The study's columns that the target lacks, and that have no role and chose no rows."""
    taken = {*_with_a_role(study, target, roles), *filter_columns(study)}
    in_target = {name.casefold() for name in target.frame.columns}
    return tuple(c for c in study.frame.columns if c not in taken and c.casefold() not in in_target)


def _shared_names(study: Table, target: Table, roles: Roles, log: NoticeLog) -> list[str]:
    if roles.shared is not None:
        return [_require_in_both(study, target, name) for name in as_names(roles.shared)]
    taken = _with_a_role(study, target, roles)
    shared = default_shared(study, target, taken, log)
    log.warnings += near_miss_names(study, target, taken)
    return shared


def find_shared(
    study: Table, target: Table, roles: Roles, columns: Columns, log: NoticeLog
) -> tuple[list[str], Columns]:
    """The shared columns in the study's spelling, and `columns` with their ids as categories."""
    shared = _shared_names(study, target, roles, log)
    coded = coded_categories(study, target, [n for n in shared if n not in columns.categorical])
    for name in coded:
        text = f"{name!r} is shared as a category: its few values repeat in both tables."
        log.notes.append(Notice("shared_as_category", text, column=name))
    spellings = {*coded, *map(target.require, coded)}
    return shared, replace(columns, categorical=columns.categorical | spellings)


def varying_shared(study: Table, target: Table, shared: Sequence[str], log: NoticeLog) -> list[str]:
    """The default shared columns, less those that the user's conditions made constant."""
    return [name for name in shared if not _fixed_by_condition(study, target, name, log)]

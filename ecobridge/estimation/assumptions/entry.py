"""What an assumption must say of itself, so that no other code needs to name it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from ecobridge._util.arrays import Array
from ecobridge.bounds.lines import Assumption
from ecobridge.data.sample import Sample
from ecobridge.estimation.options import Options

if TYPE_CHECKING:  # an analysis itself reads the registry
    from ecobridge.estimation.analysis import Analysis, RowBatch
    from ecobridge.estimation.grouping import Grouping


@dataclass(frozen=True)
class Conflict:
    """Two settings that cannot go together. The refusal is: first, `reason`, second, `remedy`."""

    first: str
    second: str
    reason: str = " cannot be used together with "
    remedy: str = ". Keep one."


@dataclass(frozen=True, eq=False, kw_only=True)
class SubgroupRows:
    """Some rows that are being scored. `share` and `member` are each subgroup's ν and Z."""

    analysis: "Analysis"
    repeat: int
    grouping: "Grouping"
    batch: "RowBatch"
    share: Array
    member: Array | None


@dataclass(frozen=True, eq=False, kw_only=True)
class People:
    """People at their own joint `level`. `chances` and `usual_mean` have a row for each level."""

    analysis: "Analysis"
    level: Array
    chances: Array
    usual_mean: Array | None


@dataclass(frozen=True, kw_only=True)
class Vocabulary:
    """The user's words, for a report's sentences.

    Attributes:
        new: the new columns.
        alike: patients who are alike in the shared columns, to begin a sentence.
        column, level: the words for a column, and for one level of a column.
        amount: an effect with its unit.
    """

    new: str
    alike: str
    treated: str
    control: str
    column: Callable[[str], str]
    level: Callable[[str, str], str]
    amount: Callable[[float], str]


@dataclass(frozen=True, kw_only=True)
class ReportWording:
    """How a report puts an assumption, or its absence. A part that is empty is left out.

    Attributes:
        caption: a few words for figures and tables, with none of the user's text.
        methods: a sentence for the methods paragraph.
        listed: a sentence for page one's list of assumptions.
        premise: what follows "If we assume" on page one's ladder.
        accepted: what follows "if you accept", in an instruction that may rest on it.
    """

    caption: str
    methods: str
    listed: str = ""
    premise: str = ""
    accepted: str = ""


class AssumptionEntry(ABC):
    """One further assumption.

    Attributes:
        name: that of its option, of its rung, and of its value in a saved result and the JSON.
        title: its name in the manual.
        symbol: the letter for its value, if that is one number.
        unset: the option's value when it is not assumed.
        narrows: whether it narrows the effect's bounds; otherwise it widens them.
        conflicts: with other assumptions, or with the features that `combinations` lists.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    symbol: ClassVar[str | None] = None
    unset: ClassVar[Any] = None
    narrows: ClassVar[bool] = True
    conflicts: ClassVar[tuple[Conflict, ...]] = ()

    def value(self, options: Options, sample: Sample) -> Any:
        """What is assumed, which is `unset` if nothing is."""
        return options.values().get(self.name, self.unset)

    def lifted(self, analysis: "Analysis") -> "Analysis":
        """The same fit without this assumption."""
        return analysis.under(**{self.name: self.unset})

    def checked(self, value: Any, sample: Sample) -> Any:
        """The user's value as JSON data, or an InputError. `Options` checks its own numbers."""
        return value

    def identifies(self, value: Any) -> bool:
        """Whether it leaves each subgroup's effect a point."""
        return False

    @abstractmethod
    def for_subgroups(self, value: Any, rows: SubgroupRows) -> list[Assumption]:
        """What the score engine is handed for these rows."""

    @abstractmethod
    def for_people(self, value: Any, people: People) -> list[Assumption]:
        """The same for single people's bounds."""

    def label(self, value: Any) -> str:
        """Its rung's name in a table."""
        return self.title.lower() if self.symbol is None else f"{self.symbol} = {value:g}"

    @abstractmethod
    def statement(self, value: Any, new: str) -> str:
        """A sentence for the summary, the JSON and R. `new` names the new columns."""

    @abstractmethod
    def wording(self, value: Any, analysis: "Analysis", say: Vocabulary) -> ReportWording:
        """How a report puts it."""

    def wording_if_unset(self, say: Vocabulary) -> ReportWording | None:
        """How a report puts its absence, if a reader should be told of that."""
        return None

"""Every option, with its default and its spelling for Python, the command and R.

Signatures take their defaults from here. The command's flags, the commands that reports print, R's
lists of options and the manual's tables of flags are all made from these rows. After changing one,
run `python -m scripts.generated`.
"""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from enum import Enum, auto
from typing import Any, Literal

from ecobridge.messages import syntax
from ecobridge.messages.syntax import ColumnNames, File, Level, Number, Switch, Syntax

Caller = Literal["python", "command", "r"]
TRIM_CAP = 10.0  # when `trim` is given without `trim_cap`


class Home(Enum):
    """What the command hands an option's value to."""

    ESTIMATOR = auto()  # CATEBounds, and Result.using if no refit is needed
    FIT = auto()  # CATEBounds.fit
    CODING = auto()
    READ_TABLE = auto()
    COMMAND = auto()  # none of those: the command acts on it itself


ESTIMATOR, FIT, CODING, READ_TABLE, COMMAND = Home


@dataclass(frozen=True)
class Option:
    """One option.

    Attributes:
        name: its name in Python. The flag and R's argument follow it, unless they are given.
        home: what takes its value.
        syntax: how the command reads and writes that value.
        description: the flag's help, in which `{default}` stands for the default.
        default: its value when it is left out.
        command_default: the default of the command and of R, if they have their own.
        required: whether it must be given.
        flag_name: the flag, less its dashes.
        r_name: R's argument.
        in_python: how a message gives it to Python, with `{value}` for the value.
        without_value: how a message names it to a caller, where that follows no rule.
    """

    name: str
    home: Home
    syntax: Syntax
    description: str
    _: KW_ONLY
    default: Any = None
    command_default: Any = None
    required: bool = False
    flag_name: str | None = None
    r_name: str | None = None
    in_python: str | None = None
    without_value: Mapping[Caller, str] = field(default_factory=dict)

    @property
    def flag(self) -> str:
        """The flag, such as `--trim-cap`."""
        return "--" + (self.flag_name or self.name).replace("_", "-")

    @property
    def flag_default(self) -> Any:
        """The value that the command and R use when the option is left out."""
        return self.default if self.command_default is None else self.command_default

    @property
    def help(self) -> str:
        """The description, with that default in it."""
        return self.description.format(default=self.flag_default)

    def arguments(self, value: Any) -> list[list[str]]:
        """The command's arguments that give this value: a list for each use of the flag."""
        if isinstance(self.syntax, Switch):
            flag = self.flag if value else self.syntax.off
            return [[flag]] if flag else []
        texts = self.syntax.write(value)
        if texts and isinstance(self.syntax, syntax.Interval):
            return [[self.flag, *texts]]
        return [[self.flag, text] for text in texts]

    def is_default(self, value: Any) -> bool:
        """Whether the command needs no flag for this value."""
        return self.arguments(value) == self.arguments(self.default)


class Group:
    """Options that a command takes together, and the heading that its help lists them under."""

    def __init__(self, heading: str, *options: Option) -> None:
        self.heading = heading
        self.options = options


COLUMN = Syntax("COL")

COLUMNS = Group(
    "Columns",
    Option("outcome", ESTIMATOR, COLUMN, "The study's outcome.", required=True),
    Option("treatment", ESTIMATOR, COLUMN, "The study's treatment.", required=True),
    Option(
        "shared",
        ESTIMATOR,
        ColumnNames("COL"),
        "A covariate in both tables; repeatable. Default: all.",
        without_value={"r": "the formula's terms after |"},
    ),
    Option("no_shared", COMMAND, Switch(), "Use no shared covariates.", default=False),
    Option("treated", CODING, Level("LEVEL"), "The level that counts as treated."),
    Option("control", CODING, Level("LEVEL"), "The control arm, if there are several."),
    Option("event", CODING, Level("LEVEL"), "The outcome's or status's level that is the event."),
    Option("status", ESTIMATOR, COLUMN, "The outcome is a time; 1 marks the event."),
    Option("censored", ESTIMATOR, COLUMN, "The outcome is a time; 1 marks censoring."),
    Option(
        "horizon",
        ESTIMATOR,
        syntax.NumberOrText("T"),
        "When the event counts by: 365, or '52 weeks'.",
    ),
    Option("measure", ESTIMATOR, Syntax("risk|rmst"), "The risk (default), or mean time."),
    Option(
        "categorical",
        CODING,
        ColumnNames("COL"),
        "A column whose numbers are codes; repeatable.",
        default=(),
    ),
    Option(
        "bins",
        CODING,
        syntax.Bins("COL=N|COL=A,B"),
        "Bin a new column: N equal bins, or cut points.",
        flag_name="bin",
    ),
    Option(
        "propensity", ESTIMATOR, syntax.NumberOrText("P|COL"), "The known probability of treatment."
    ),
    Option("cluster", FIT, COLUMN, "Cluster ids, in either table or both."),
    Option(
        "adjust",
        ESTIMATOR,
        ColumnNames("COL"),
        "A study-only baseline column; repeatable.",
        default=(),
    ),
)

TARGET_COLUMNS = Group(
    "Columns",
    Option(
        "new",
        ESTIMATOR,
        ColumnNames("COL"),
        "A discrete column that only the target has; repeatable.",
        required=True,
    ),
    Option(
        "substudy",
        ESTIMATOR,
        Switch(),
        "The study has the new columns for some patients; a blank was not measured.",
        default=False,
    ),
    Option("usual_care", ESTIMATOR, COLUMN, "The target's outcome under the control."),
    Option("weights", FIT, COLUMN, "The target's sampling weights."),
    Option("strata", FIT, COLUMN, "The target's survey strata."),
    Option("counts", FIT, COLUMN, "How many people a target row stands for."),
    Option("study_counts", FIT, COLUMN, "How many patients a study row stands for."),
    Option("out_of", FIT, COLUMN, "The outcome counts events among this many patients."),
    Option("suppressed", FIT, Syntax("N", int), "A count hidden as * or the like is below N."),
    Option("id", FIT, COLUMN, "The target's or the new rows' id column, for --export."),
    Option(
        "predictions",
        FIT,
        syntax.Pairs("NAME=COL", pattern=r"(\w+)=(.+)"),
        "Predictions made elsewhere.",
        flag_name="prediction",
        r_name="prediction",
    ),
)

HIDING = Group(
    "Columns",
    Option(
        "hide",
        COMMAND,
        ColumnNames("COL"),
        "A column to hide; repeatable. Default: each in turn.",
        default=(),
    ),
    Option(
        "reveal",
        COMMAND,
        Number("SHARE"),
        "Reveal this random part of each hidden column, as a substudy.",
    ),
)

TARGET_ROWS = Group(
    "Rows and names",
    Option(
        "target_where",
        FIT,
        syntax.RowConditions("COND"),
        "Keep these target rows; repeatable.",
        default=(),
    ),
    Option("trim", ESTIMATOR, Switch(), "Keep the target that the study covers.", default=False),
    Option(
        "trim_cap", ESTIMATOR, Syntax("RATIO", float), f"Trim at this ratio. Default: {TRIM_CAP:g}."
    ),
)

ROWS = Group(
    "Rows and names",
    Option(
        "study_where",
        FIT,
        syntax.RowConditions("COND"),
        "Keep these study rows; repeatable.",
        default=(),
    ),
    Option("rename", FIT, syntax.Pairs("OLD=NEW"), "Rename a column; repeatable."),
    Option("recode", FIT, syntax.Recodings("COL:OLD=NEW"), "Change a value; repeatable."),
)

READING = Group(
    "Reading files",
    Option("population_column", COMMAND, COLUMN, "Splits one stacked table."),
    Option(
        "study_label",
        COMMAND,
        Level("LEVEL"),
        "Marks study rows in that column.",
        in_python="split_stacked(..., study={value})",
    ),
    Option("study_sheet", COMMAND, Syntax("NAME"), "The study's sheet or R data frame."),
    Option("target_sheet", COMMAND, Syntax("NAME"), "The target's sheet or R data frame."),
    Option(
        "encoding",
        READ_TABLE,
        Syntax("NAME"),
        "The text encoding, such as cp1250.",
        in_python="read_table(..., encoding={value}), the command's --encoding",
    ),
    Option("decimal", READ_TABLE, Syntax(".|,"), "The decimal mark."),
    Option(
        "missing",
        READ_TABLE,
        syntax.LevelList("CODE"),
        "A further missing-value code; repeatable.",
        default=(),
    ),
)

# Python reads one table at a time, so this one option stands for two flags.
_SHEET = Option(
    "sheet",
    READ_TABLE,
    Syntax("NAME"),
    "A table's sheet or R data frame.",
    without_value={
        "command": "--study-sheet or --target-sheet",
        "r": "study_sheet or target_sheet",
    },
)

FITTING = Group(
    "Fitting",
    Option(
        "learner",
        ESTIMATOR,
        syntax.ByNuisance("[NUISANCE=]NAME"),
        "{default} (default), linear, forest, boosting, r:grf, r:superlearner, r:ranger, "
        "r:glmnet, r:gam or r:FILE.R; repeatable.",
        default="auto",
    ),
    Option(
        "r_args", COMMAND, syntax.JsonByNuisance("[NUISANCE=]JSON"), "Arguments for an R learner."
    ),
    Option(
        "folds",
        ESTIMATOR,
        syntax.NumberOrText("N|half", number_type=int),
        "Folds (default {default}), or the paper's single split.",
        default=5,
    ),
    Option(
        "repeats",
        ESTIMATOR,
        Syntax("N", int),
        "Fold draws. Default: until the seed does not matter.",
    ),
)

RUNNING = Group(
    "Fitting",
    Option(
        "random_state",
        ESTIMATOR,
        Syntax("N", int),
        "The random seed. Default: {default}.",
        command_default=0,
        flag_name="seed",
        r_name="seed",
    ),
    Option(
        "n_jobs",
        ESTIMATOR,
        Syntax("N", int),
        "Cores to use, or -1 for all. By default, long work uses those that it is allowed.",
        flag_name="jobs",
        r_name="jobs",
    ),
    Option("scheduler", COMMAND, Syntax("ADDRESS"), "Run on the Dask cluster at this address."),
)

# These need no refit, so a saved result can be asked under others. A further assumption goes here.
BOUNDS = Group(
    "Bounds",
    Option(
        "outcome_range",
        ESTIMATOR,
        syntax.Interval("LOW HIGH"),
        "The outcome's possible range.",
        flag_name="range",
        without_value={
            "command": "--range LOW HIGH",
            "python": "outcome_range=(low, high)",
            "r": "outcome_range = c(low, high)",
        },
    ),
    Option(
        "bounds",
        ESTIMATOR,
        Syntax("sharp|arm|range"),
        "The bound model. Default: {default}.",
        default="sharp",
    ),
    Option(
        "delta",
        ESTIMATOR,
        syntax.Limit("D|auto|none", words=("auto",)),
        "The most that W may move the effect; auto or 0 carries the average over.",
    ),
    Option("shift", ESTIMATOR, syntax.Limit("GAMMA|none"), "How far the populations may differ."),
    Option(
        "order",
        ESTIMATOR,
        syntax.LevelsByColumn("COL=L1,L2|none"),
        "Levels by rising effect; repeatable.",
    ),
    Option(
        "at_random",
        ESTIMATOR,
        Switch(off="--not-at-random"),
        "Who was measured depends only on the arm, the shared columns and the outcome.",
        default=False,
    ),
    Option(
        "relative",
        ESTIMATOR,
        syntax.Limit("K|none"),
        "Each subgroup's ratio is within a factor K of similar patients'.",
    ),
    Option(
        "trial_share",
        ESTIMATOR,
        syntax.SharesByColumn("COL=LEVEL:SHARE"),
        "A published share; repeatable.",
    ),
    Option("margin", ESTIMATOR, Number("M"), "The least benefit worth having.", default=0.0),
    Option(
        "population", ESTIMATOR, Syntax("target|pooled"), "Who to average over.", default="target"
    ),
    Option(
        "plug_in", ESTIMATOR, Switch(off="--corrected"), "Skip the bias correction.", default=False
    ),
    Option("better", ESTIMATOR, Syntax("higher|lower"), "Which outcomes are better."),
    Option(
        "confidence",
        ESTIMATOR,
        Number("P"),
        "The intervals' level. Default: {default}.",
        default=0.95,
    ),
    Option("clip", ESTIMATOR, Number("P"), "Clips the weights. Default: {default}.", default=0.01),
)

WORDS = Group(
    "Words",
    Option("title", ESTIMATOR, Syntax("TEXT"), "The report's title."),
    Option(
        "label",
        ESTIMATOR,
        # A level such as ">=65", or the text, may hold an equals sign.
        syntax.Pairs("NAME=TEXT", pattern=r"(.+?)(?<![<>!])=(.*)"),
        "Words for COL or COL:LEVEL; repeatable.",
    ),
    Option("unit", ESTIMATOR, Syntax("TEXT"), "The outcome's unit, or the time's."),
    Option(
        "min_cell",
        ESTIMATOR,
        Syntax("N", int),
        "Show no count from 1 to N - 1, no single patient's value and no path.",
    ),
)

# What both the printed output and the report are about.
SCOPE = Group(
    "Questions",
    Option(
        "by", COMMAND, syntax.Subgroups("COL|CONDITION"), "Define subgroups; repeat to cross them."
    ),
    Option("project", COMMAND, Syntax("FORMULA"), "Project the bounds, e.g. 'age + cough'."),
    Option("benchmark_k", COMMAND, Syntax("K", int), "Shared columns to hide at a time."),
    Option("plan_effect", COMMAND, Number("D"), "The effect that the plan should show."),
    Option(
        "plan_power", COMMAND, Number("P"), "The plan's power. Default: {default}.", default=0.8
    ),
)

QUESTIONS = Group(
    "Questions",
    Option("simultaneous", COMMAND, Switch(), "Intervals that hold jointly.", default=False),
    Option(
        "sensitivity", COMMAND, Switch(), "The δ curve, breakdown δ and benchmark.", default=False
    ),
    Option("deltas", COMMAND, syntax.Numbers("A,B,..."), "The values of δ on that curve."),
    Option("shifts", COMMAND, syntax.Numbers("A,B,..."), "A curve over these values of Γ."),
    Option(
        "plan", COMMAND, Switch(), "How many of the trial's patients to measure.", default=False
    ),
    Option("curves", COMMAND, Switch(), "Bounds at earlier horizons.", default=False),
    Option("diagnostics", COMMAND, Switch(), "The diagnostics.", default=False),
    Option("baseline", COMMAND, Switch(), "The DR-learner of the restricted CATE.", default=False),
    Option(
        "model",
        COMMAND,
        syntax.ModelFile("network|FILE.py"),
        "Project onto a network, or the file's `model`.",
    ),
    Option("project_weight", COMMAND, Syntax("EXPRESSION"), "The projection's weight h."),
    Option(
        "bootstrap", COMMAND, Syntax("N", int), "Bootstrap draws for the projection.", default=0
    ),
    Option("along", COMMAND, COLUMN, "The projection along a column, with joint bands."),
)

OUTPUT = Group(
    "Output",
    Option("json", COMMAND, Switch(), "Write strict JSON to standard output.", default=False),
    Option("export", COMMAND, File("FILE"), "Per-person bounds: .csv .tsv .xlsx .parquet .json."),
    Option("plots", COMMAND, File("DIR"), "Write the plots as PNG files."),
    Option("report", COMMAND, File("FILE"), "The bound report: .html .pdf .docx."),
)

RENDERING = Group(
    "Output",
    Option(
        "engine", COMMAND, Syntax("auto|quarto|pandoc"), "What renders the report.", default="auto"
    ),
    Option("template", COMMAND, File("FILE.qmd"), "Your own report template."),
    Option("sources", COMMAND, File("DIR"), "Also write an editable Quarto project."),
)

FIT_OUTPUT = Group(
    "Output",
    Option("predict", COMMAND, File("FILE"), "New rows for --export to bound."),
    Option("save", COMMAND, File("FILE"), "Save the result. It holds patients' rows."),
)

GROUPS = (
    *(COLUMNS, TARGET_COLUMNS, HIDING, TARGET_ROWS, ROWS, READING, FITTING, RUNNING),
    *(BOUNDS, WORDS, SCOPE, QUESTIONS, OUTPUT, RENDERING, FIT_OUTPUT),
)
OPTIONS = {option.name: option for group in GROUPS for option in group.options} | {"sheet": _SHEET}
DEFAULTS = {name: option.default for name, option in OPTIONS.items()}


def borrowed(heading: str, *names: str) -> Group:
    """Some options of the groups above, for a command that takes only these."""
    return Group(heading, *(OPTIONS[name] for name in names))


NEW_PATIENTS = borrowed(
    "New patients", "predict", "id", "learner", "r_args", "n_jobs", "encoding", "decimal", "missing"
)

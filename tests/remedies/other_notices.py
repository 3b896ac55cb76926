"""Ways to draw the kinds of notice that no case of a remedy draws.

Each case pairs some kinds with a function that takes a folder and returns notices.
"""

import io
import os
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pandas as pd
from openpyxl import Workbook
from sklearn.linear_model import LogisticRegression

import ecobridge as eb
from ecobridge.render.document import Document
from ecobridge.render.editable_copy import RECORD
from tests.remedies.following import STUDY, TARGET, analyse, notices_of, read
from tests.remedies.on_fits import learning
from tests.remedies.on_tables import FEW, HALF, ROW, both, study, target
from tests.remedies.on_times_and_counts import (
    COUNTED,
    DAYS,
    DIED,
    GASTRECTOMY,
    TIMED,
    timed,
)
from tests.support import FIXTURES, fit

SEXES = {1: "Male", 2: "Female"}
SCALE = {0: "No pain", 10: "Worst"}
ARMS_AT_BASELINE = STUDY.assign(record_id=ROW, redcap_event_name="baseline")
OUTCOMES_LATER = ARMS_AT_BASELINE[["record_id", "y"]].assign(redcap_event_name="week_12")


def fitting(call):
    return lambda _: analyse(call)[1]


def labelled(frame, **labels):
    return replace(eb.read_table(frame), value_labels=labels)


def notices_on_reading(table):
    by_column = [table.column_notices(name, as_labels=True) for name in table.frame]
    return [*notices_of(table), *(each for pair in by_column for part in pair for each in part)]


def untidy_text(_):
    rows = [f"{row},{'1.0' if row % 2 else '1'},{'250.1' if row % 2 else '250.10'}" for row in ROW]
    lines = ["Our register", "", "age,arm,dx", *rows[:9], ",,", *rows[9:], "", "Source: the clinic"]
    return notices_on_reading(read("\n".join(lines).encode(), {}))


def survey_export(_):
    rows = [["What is your age?", "How bad is the pain?"], *([row, row % 7] for row in ROW)]
    content = pd.DataFrame(rows, columns=["age", "pain"]).to_csv(index=False).encode()
    return notices_on_reading(read(content, {}))


def untidy_workbook(_):
    book, content = Workbook(), io.BytesIO()
    for row in (["site", "a", "b"], ["A", 1, "=B2*2"], [None, 2, 4], ["B", "#REF!", 6]):
        book.active.append(row)
    book.active.merge_cells("A2:A3")
    book.create_sheet("lists").append(["c", "d"])
    book["lists"].sheet_state = "hidden"
    book.save(content)
    return notices_on_reading(read(content.getvalue(), {}, suffix=".xlsx"))


def saved_before_kinds(_):
    return notices_of(eb.load(FIXTURES / "format1.ecobridge"))


def saved_with_normal_intervals(folder):
    """Eight events against none show harm, but only by a normal interval."""
    trial = pd.DataFrame({"treat": np.repeat([1, 0], [300, 100]), "y": (np.arange(400) < 8) * 1})
    state = fit(trial, TARGET[["w"]], delta=0)._fit
    earlier = eb.Result(replace(state, analysis=replace(state.analysis, small_sample_limits=False)))
    return notices_of(eb.load(earlier.save(folder / "earlier")))


def projections(_):
    result = fit(STUDY.assign(k=ROW < 2), TARGET.assign(k=ROW < 2))
    return result.project("x + I(2 * x) + k").warnings


def unusual_newcomers(_):
    with patch("ecobridge.api.new_rows.announce") as announce:
        fit(STUDY, TARGET).predict(TARGET.assign(x=100))
    return announce.call_args.args[0]


def cautions_on_delta(_):
    noise = study(y=STUDY["treat"] + np.random.default_rng(1).normal(size=len(ROW)))
    automatic = analyse(noise | {"delta": "auto"})[0]
    sources = [each._answers.delta_source for each in (automatic, automatic.using(delta=1))]
    return [*automatic.benchmark().cautions, *(c for each in sources for c in each.cautions)]


def edited_sources(folder):
    project, template = folder / "project", folder / "page.qmd"
    template.write_text("{{< include _parts/answer.md >}}\n")

    def render(template, **parts):
        document = Document("page.qmd", parts=parts)
        return document.render(folder / "page.html", "pandoc", template, project).warnings

    render(template, answer="One", check="One")
    for name in ("answer", "check"):
        (project / f"_parts/{name}.md").write_text("Mine")
    notices = [*render(template, answer="Two"), *render(project / "page.qmd", answer="Two")]
    (project / RECORD).unlink()
    for path in project.rglob("*"):
        os.utime(path, (0, 0))
    return [*notices, *render(template, answer="Three")]


READING = [
    (
        ("title_rows", "empty_rows", "footer_rows", "spellings_kept", "spellings_merged"),
        untidy_text,
    ),
    (("description_rows",), survey_export),
    (("chosen_sheet", "merged_cells", "uncalculated_formulas", "formula_errors"), untidy_workbook),
]

COLUMNS = [
    (
        ("joined_labels", "labelled_scale", "labelled_codes"),
        fitting(
            {
                "study": labelled(STUDY.assign(sex=HALF + 1, q=ROW % 11), sex=SEXES, q=SCALE),
                "target": labelled(TARGET.assign(sex=HALF + 1, q=ROW % 11), q={10: "Refused"}),
            }
        ),
    ),
    (("unknown_levels",), fitting({"target": labelled(TARGET, w={0: "No", 1: "Refused"})})),
    (("shared_as_category",), fitting(both(race_id=8515 + ROW % 3))),
    (("new_in_study", "constant_new"), fitting(study(w=HALF) | target(w=1))),
    (
        ("not_recoded",),
        fitting(study(k=HALF) | target(k=HALF + 1) | {"recode": {"k": {1: 0, 2: 1}}}),
    ),
    (
        ("other_units", "withheld"),
        fitting(study(z=75 + 12 * STUDY["z"]) | target(z=165 + 26 * TARGET["z"])),
    ),
    (("usual_care_missing",), fitting(target(u=TARGET["z"].mask(FEW)) | {"usual_care": "u"})),
]

ROWS = [
    (("zero_weights",), fitting(target(k=np.where(FEW, 0, 1.5)) | {"weights": "k"})),
    (("possible_totals",), fitting(COUNTED | {"target": GASTRECTOMY.assign(n=[100, 200, 300])})),
    (
        ("counted_study",),
        fitting(
            COUNTED | {"study": COUNTED["study"].round().value_counts().reset_index(name="count")}
        ),
    ),
    (("split_records",), fitting({"study": pd.concat([ARMS_AT_BASELINE, OUTCOMES_LATER])})),
    (
        ("several_intervals",),
        fitting(TIMED | {"study": pd.concat([TIMED["study"].assign(id=ROW)] * 2), "cluster": "id"}),
    ),
]

OUTCOMES = [
    (("outcome_is_treatment", "few_events"), fitting(study(y=STUDY["treat"]))),
    (("blank_is_no",), fitting(study(y=np.where(STUDY["y"] > 1, "X", "")))),
    (("heavy_loss",), fitting(study(y=STUDY["y"].mask(ROW < 40)))),
    (("unequal_loss",), fitting(study(y=STUDY["y"].mask((ROW < 60) & (STUDY["treat"] == 1))))),
    (("competing_events",), fitting(timed(status=DIED * (1 + (ROW % 5 == 0))) | {"event": 1})),
    (
        ("horizon_converted",),
        fitting(timed(time=pd.to_timedelta(DAYS, unit="D")) | {"horizon": "1 year"}),
    ),
]

FITS = [
    (("small_arm",), fitting({"study": STUDY[:14]})),
    (("unsupported_subgroups",), fitting(target(site=np.where(FEW, "d", "a"), w=FEW))),
    (("near_kink",), fitting(target(w=HALF) | {"delta": 1, "folds": 20, "shared": []})),
    (("influential_row",), fitting(study(y=STUDY["y"].mask(ROW == 0, 60.5)))),
    (("plug_in",), fitting({"plug_in": True})),
    (("learner_warning",), fitting(learning(level=LogisticRegression(max_iter=1)))),
]

AFTERWARDS = [
    (("untyped",), saved_before_kinds),
    (("earlier_intervals",), saved_with_normal_intervals),
    (("redundant_terms", "thin_terms"), projections),
    (("beyond_the_fit",), unusual_newcomers),
    (("delta_is_experience", "delta_is_assumed", "benchmark_is_noise"), cautions_on_delta),
    (("stale_sources", "obsolete_sources", "unused_edits", "sources_backed_up"), edited_sources),
]

OTHER_CASES = [*READING, *COLUMNS, *ROWS, *OUTCOMES, *FITS, *AFTERWARDS]

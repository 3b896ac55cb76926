"""The remedies for times to events, and for tables of counts."""

import numpy as np
import pandas as pd

from tests.data.trials import banded_study, cross_table, patients, timed_study, with_margins
from tests.remedies.following import Case

STUDY = timed_study(200)
DAYS, DIED = STUDY["time"], STUDY["status"] == 1
TIMED = {
    "study": STUDY,
    "target": patients(100),
    "outcome": "time",
    "status": "status",
    "horizon": 365,
}


def timed(**columns):
    return TIMED | {"study": STUDY.assign(**columns)}


def in_two_intervals():
    first = STUDY.assign(who=STUDY.index, start=0, time=DAYS / 2, status=0)
    return pd.concat([first, STUDY.assign(who=STUDY.index, start=DAYS / 2)])


NO_STATUS = {"status": None}
BY_VISIT = timed(time=np.ceil(DAYS / 100)) | {"horizon": 1}
FOLLOWED_THROUGHOUT = timed(time=DAYS.where(DIED, 365))
EARLY = STUDY.index < 3

TIMES = [
    Case(
        "_reversal_remedy:censored",
        timed(alive=1 - DIED) | {"status": "alive"},
        TIMED,
        NO_STATUS,
        raises=["status_reversed", "follow_up"],
    ),
    Case(
        "_reversal_remedy:status",
        TIMED | NO_STATUS | {"censored": "status"},
        TIMED,
        {"censored": None},
    ),
    Case(
        "_reversal_remedy:event",
        timed(c=1 - DIED) | NO_STATUS | {"censored": "c", "event": 1},
        TIMED,
    ),
    Case(
        "_reversal_remedy:event#2", timed(censor=DIED) | {"status": "censor"}, TIMED, {"event": 1}
    ),
    Case(
        "_evident_events:event",
        timed(CNSR=np.where(DIED, 0, 1 + STUDY.index % 2)) | NO_STATUS | {"censored": "CNSR"},
        TIMED,
    ),
    Case(
        "_blank_warnings:recode",
        timed(status=np.where(DIED, "Y", np.where(STUDY.index % 9, "", "N"))),
        TIMED,
        raises=["blank_status", "dropped_rows", "lost_outcomes"],
    ),
    *(
        Case(
            "_censored_remedy:recode",
            timed(time=DAYS.astype(object).where(DIED, cell)),
            FOLLOWED_THROUGHOUT,
        )
        for cell in (np.nan, -1, "NR")
    ),
    Case(
        "_censored_remedy:recode",
        timed(time=DAYS.astype(object).where(DIED, 9999)),
        FOLLOWED_THROUGHOUT,
        raises=["placeholder_times"],
    ),
    Case(
        "require_times:study_where",
        timed(time=DAYS.mask(EARLY, -3)),
        TIMED | {"study": STUDY[~EARLY]},
    ),
    Case(
        "just_missed_warnings:horizon",
        timed(time=BY_VISIT["study"]["time"] / 3) | {"horizon": 0.666},
        BY_VISIT | {"horizon": 2},
        raises=["just_after_horizon"],
    ),
    Case("_instead:horizon", TIMED | {"horizon": 12}, TIMED, raises=["horizon_units"]),
    Case(
        "_bare_horizon_warnings:horizon",
        timed(time=DAYS * 24) | {"horizon": 180},
        TIMED | {"horizon": 180},
        {"horizon": 180 * 24},
    ),
    Case("_unknown_unit_warnings:unit", TIMED | {"horizon": "52 weeks"}, TIMED | {"horizon": 364}),
    Case("_read_horizon:horizon", TIMED | {"horizon": None}, TIMED, {"horizon": 365}),
    Case("_review_arm:horizon", TIMED | {"horizon": 1000}, TIMED, {"horizon": 365}),
    Case(
        "_review_arm:horizon#2",
        TIMED | {"horizon": 750},
        TIMED,
        {"horizon": 365},
        raises=["few_at_risk"],
    ),
    Case("timing_of:status", TIMED | NO_STATUS, TIMED, {"status": "status"}),
    Case("timing_of:censored", timed(c=~DIED) | NO_STATUS, TIMED, {"censored": "c"}),
    Case(
        "unnamed_status_warnings:status",
        TIMED | NO_STATUS | {"horizon": None},
        TIMED,
        {"horizon": 365},
        raises=["looks_censored"],
    ),
    Case(
        "unnamed_status_warnings:horizon",
        TIMED | NO_STATUS | {"horizon": None},
        TIMED,
        {"horizon": 365, "status": "status"},
    ),
    Case(
        "interval_warnings:cluster",
        TIMED | {"study": in_two_intervals()},
        timed(who=STUDY.index) | {"cluster": "who"},
        {"cluster": "who"},
        raises=["late_start", "joined_intervals"],
    ),
]

CELLS = cross_table().assign(n=lambda cells: cells["n"] // 10 + 5)
UNDECLARED = {"study": banded_study(), "target": CELLS}
COUNTED = UNDECLARED | {"counts": "n"}
SHARES = UNDECLARED | {"target": CELLS.assign(n=CELLS["n"] / CELLS["n"].sum())}
GASTRECTOMY = pd.DataFrame({"w": ["Total", "Partial", "None"], "n": [200, 60, 40]})

COUNTS = [
    Case(
        "_undeclared_warnings:counts", UNDECLARED, COUNTED, raises=["undeclared_counts", "counts"]
    ),
    Case("_undeclared_warnings:weights", SHARES, UNDECLARED | {"weights": "n"}),
    Case(
        "refuse_totals_row:counts",
        UNDECLARED
        | {
            "target": with_margins(CELLS, "Total", ["band", "sex", "w"])
            .to_csv(index=False)
            .encode()
        },
        COUNTED,
        {"counts": "n"},
        raises=["totals"],
    ),
    Case(
        "_larger_warning:recode",
        COUNTED | {"target": GASTRECTOMY},
        COUNTED | {"target": GASTRECTOMY.replace("Total", "Whole")},
        raises=["no_shared_columns", "unequal_totals"],
    ),
]

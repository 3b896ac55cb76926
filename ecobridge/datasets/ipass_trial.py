"""IPASS: 1,217 patients with advanced lung adenocarcinoma given gefitinib or chemotherapy.

The rows are rebuilt from counts, so they hold no patient's own record and no baseline column.
"""

import pandas as pd

CREDIT = (
    "The Iressa Pan-Asia Study (IPASS), by Mok et al., N Engl J Med 2009;361:947–57. The rows are "
    "rebuilt from counts that agree with its published group sizes and response rates."
)
# EGFR, the arm, the patients whose tumour responded, and all patients.
_COUNTS = (
    ("mutant", "gefitinib", 94, 132),
    ("mutant", "chemotherapy", 61, 129),
    ("wild type", "gefitinib", 1, 91),
    ("wild type", "chemotherapy", 20, 85),
    (None, "gefitinib", 167, 386),
    (None, "chemotherapy", 115, 394),
)
_TARGET = {"mutant": 597, "wild type": 403}


def ipass() -> tuple[pd.DataFrame, pd.DataFrame]:
    """A trial that measured a biomarker in a third of its patients, and a constructed target.

    The trial is IPASS (Mok et al., N Engl J Med 2009;361:947–57), rebuilt from counts that agree
    with its published group sizes and response rates. The target is no real population: it is
    constructed to have the share of mutations, 59.7%, that the trial's measured patients had.

    Returns:
        A study of 1,217 patients and a target of 1,000. In the study, `gefitinib` is 1 for
        gefitinib and 0 for carboplatin with paclitaxel, and `response` is 1 if the tumour
        responded. `egfr` is "mutant" or "wild type", and blank for the 780 patients in whom it was
        not measured. The target has `egfr` alone, so the tables share no other column.

    Examples:
        >>> study, target = ipass()
        >>> len(study), int(study["egfr"].count()), len(target)
        (1217, 437, 1000)
    """
    patients = [
        (int(arm == "gefitinib"), int(patient < responded), egfr)
        for egfr, arm, responded, size in _COUNTS
        for patient in range(size)
    ]
    study = pd.DataFrame(patients, columns=["gefitinib", "response", "egfr"])
    target = pd.DataFrame({"egfr": [egfr for egfr, size in _TARGET.items() for _ in range(size)]})
    return study, target

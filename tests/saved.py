"""The fits behind tests/fixtures/formatN, and the answers that are stored beside each.

`python -m tests.saved` writes the current format's fixtures. It never replaces one.
"""

import json

import numpy as np
from sklearn.linear_model import Ridge

import ecobridge as eb
from ecobridge.storage.migrations import FORMAT
from tests.support import FIXTURES, fit, tables, timed_tables


class QuantileRidge(Ridge):
    """A learner with a conditional law of its own, which needs no R."""

    def fit(self, X, y):
        self.residuals_ = y - super().fit(X, y).predict(X)
        return self

    def predict_quantiles(self, X, levels):
        return self.predict(X)[:, None] + np.quantile(self.residuals_, levels)


CASES = {
    "binary": (lambda y: np.where(y > 1, "yes", "no"), {"folds": "half", "better": "higher"}),
    "ordinal": (lambda y: y.clip(-1, 4).round(), {"repeats": 2, "population": "pooled"}),
    "continuous": (lambda y: y, {"delta": 1.5, "propensity": 0.5}),
    "mostly-zero": (lambda y: (y - 1).clip(0), {"outcome_range": (0, 14), "clip": 0.05}),
    "quantiles": (lambda y: y, {"learner": {"default": "linear", "law": QuantileRidge()}}),
}


def fit_survival():
    study, target = timed_tables(120, seed=3)
    target.loc[:5, "site"] = "d"
    timing = {"status": "status", "horizon": 1.0, "measure": "rmst", "better": "higher"}
    assumed = {"shift": 1.2, "trial_share": {"w": {1: 0.5}}}
    words = {"title": "Relapse", "label": {"status": "relapse", "w:1": "frail"}, "unit": "years"}
    return fit(study, target[:70], trim=True, **timing, **assumed, **words)


def fit_adjusted():
    study, target = tables(120, seed=3, n_target=60)
    assumed = {"order": {"w": [0, 1]}, "delta": "auto", "better": "higher", "margin": 0.5}
    return fit(study, target.drop(columns="z"), adjust="z", **assumed)


def fit_survey():
    study, target = tables(90, seed=3, n_target=72)
    row = target.index
    target = target.assign(
        before=(target["z"] + np.sin(row)).mask(row % 5 == 0),
        area=row % 3,
        psu=row % 4,
        k=1 + row % 2,
    )
    design = {"weights": "k", "strata": "area", "cluster": "psu", "target_where": "x > -1.5"}
    return fit(study, target, design=design, usual_care="before")


def fit_uncovered():
    study, target = tables(90, seed=3, n_target=60)
    target.loc[:5, "site"] = "d"
    return fit(study, target)


def fit_substudy():
    study, target = tables(120, seed=3, n_target=60)
    measured = (study["x"] + np.sin(study.index) > 0).astype(int).mask(study.index % 3 == 0)
    return fit(study.assign(w=measured), target, substudy=True, at_random=True, better="higher")


def fit_hidden_counts():
    study, target = tables(90, seed=3, n_target=40)
    counts = ["<5" if row < 2 else str(1 + row % 3) for row in target.index]
    return fit(study, target.assign(n=counts), design={"counts": "n"})


DESIGNS = {
    "survival": fit_survival,
    "adjusted": fit_adjusted,
    "survey": fit_survey,
    "uncovered": fit_uncovered,
    "substudy": fit_substudy,
    "hidden-counts": fit_hidden_counts,
}


def fit_case(name):
    """A fit for each kind of outcome law and design; between them they use every stored field."""
    if name in DESIGNS:
        return DESIGNS[name]()
    outcome, settings = CASES[name]
    study, target = tables(90, seed=3, n_target=60)
    study["y"] = outcome(study["y"])
    design = {}
    if name == "ordinal":
        study = study.assign(ward=study.index % 30, x=study["x"].mask(study.index < 5))
        target = target.assign(k=1 + target["w"], mrn=[f"é{row:03}" for row in target.index])
        design = {"cluster": "ward", "weights": "k", "id": "mrn"}
    if name == "mostly-zero":
        study["y"] = study["y"].mask(study.index < 6)
        target["w"] = target["w"] + target["x"]
        settings = settings | {"coding": eb.Coding(bins={"w": 2})}
    return fit(study, target, design=design, **settings)


def answers(result):
    """What users can ask of a saved result, as JSON data."""
    is_adjusted = "z" not in result.shared
    other, term = result.using(delta=1), "x" if is_adjusted else "z"
    findings = result.to_dict()
    if not is_adjusted and result.options.shift is None and "substudy" not in findings:
        other = other.using(bounds="arm", outcome_range=(-12, 14), population="pooled")
    frames = {
        "joint": other.subgroups(["w", "x > 0"], simultaneous=True),
        "curve": result.sensitivity([0, 1]).subgroups,
        "breakdown": result.breakdown(),
        "benchmark": result.benchmark().subsets,
        "projection": result.project(f"{term} + w").coefficients,
        "baseline": result.restricted_cate(term).coefficients,
        "people": result.predict().head(5),
        "losses": result.diagnostics().losses,
    }
    if result.options.shift is not None:
        frames["shifts"] = result.shift_sensitivity(shifts=[1, 1.5]).curve
        frames["horizons"] = result.curves().survival
    columns = {
        name: json.loads(frame.to_json(double_precision=15)) for name, frame in frames.items()
    }
    return {"findings": findings, "checks": result.diagnostics().values(), **columns}


if __name__ == "__main__":
    folder = FIXTURES / f"format{FORMAT}"
    folder.mkdir(exist_ok=True)
    for case in [*CASES, *DESIGNS]:
        if not (path := folder / f"{case}.ecobridge").exists():
            made = fit_case(case)
            made.save(path)
            path.with_suffix(".json").write_text(json.dumps(answers(made)) + "\n")

"""Real R, never a mock. grf and SuperLearner skip where they are not installed."""

import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient
from sklearn.base import clone

import ecobridge as eb
from ecobridge.learners import Preset, RClassifier, RQuantileForest, RRegressor
from ecobridge.learners.r import session
from ecobridge.learners.r.estimators import PACKAGES
from tests.support import fit, numbers, require, tables

RNG = np.random.default_rng(0)
X, WEIGHTS = RNG.normal(size=(240, 2)), RNG.integers(1, 4, 240)
_SIGNAL = X[:, 0] + RNG.normal(size=240)
TARGETS = {
    "mean": _SIGNAL + 3,
    "two": (_SIGNAL > 0) + 1,
    "three": np.digitize(_SIGNAL, [-0.6, 0.6]) + 1,
}
LINEAR = (
    "fit <- function(x, y, weights) lm(y ~ ., data.frame(x, y), weights = weights)\npredict <- "
    "function(model, x) predict(model, data.frame(x))"
)

# The same fits as one would write them in R, given x, y and w.
EACH_CLASS = """
if (!is.factor(y)) one(y, FALSE) else
if (nlevels(y) == 2) { p <- one(1 * (y == 2), TRUE); cbind(1 - p, p) } else
{ p <- sapply(levels(y), function(k) one(1 * (y == k), TRUE)); p / rowSums(p) }"""
DIRECT = {
    "grf": (
        {"num.trees": 60},
        """forest <- if (is.factor(y)) grf::probability_forest else grf::regression_forest
        m <- forest(x, y, num.trees = 60, sample.weights = w, seed = 7, num.threads = 1)
        predict(m, x)$predictions""",
    ),
    "ranger": (
        {"num.trees": 30, "min.node.size": 9},
        """m <- ranger::ranger(x = x, y = y, case.weights = w, probability = is.factor(y),
          num.trees = 30, min.node.size = 9, seed = 8)
        p <- predict(m, x)$predictions; if (is.factor(y)) p[, levels(y)] else p""",
    ),
    "glmnet": (
        {"alpha": 0.5, "foldid": [1, 2, 3] * 80},
        """family <- if (!is.factor(y)) "gaussian" else
          if (nlevels(y) == 2) "binomial" else "multinomial"
        m <- glmnet::cv.glmnet(x, y, w, family = family, alpha = 0.5, foldid = rep(1:3, 80))
        p <- drop(predict(m, x, s = "lambda.min", type = "response"))
        if (nlevels(y) == 2) cbind(1 - p, p) else p""",
    ),
    "gam": (
        {"gamma": 1.4},
        """one <- function(y, binary) fitted(mgcv::gam(
          y ~ s(x1, k = 8, bs = "cr") + s(x2, k = 8, bs = "cr"),
          if (binary) quasibinomial() else gaussian(), data.frame(x, y, w),
          weights = w, method = "REML", gamma = 1.4))"""
        + EACH_CLASS,
    ),
    "superlearner": (
        {"SL.library": ["SL.mean", "SL.glm"], "cvControl": {"V": 3}},
        """library(SuperLearner)
        one <- function(y, binary) SuperLearner(y, data.frame(x),
        family = if (binary) binomial() else gaussian(),
        SL.library = c("SL.mean", "SL.glm"), cvControl = list(V = 3), obsWeights = w)$SL.predict"""
        + EACH_CLASS,
    ),
}
FAST = {
    "grf": {"num.trees": 100},
    "ranger": {"num.trees": 50},
    "superlearner": {"SL.library": ["SL.mean", "SL.glm"]},
}


@pytest.fixture(autouse=True)
def _needs_r():
    require("R", "rpy2")


def in_plain_r(code, y, folder):
    np.savetxt(folder / "in.txt", np.column_stack([X, y, WEIGHTS]), "%.17g")
    (folder / "direct.R").write_text(
        "d <- as.matrix(read.table('in.txt')); x <- d[, 1:2]; colnames(x) <- c('x1', 'x2'); y <- "
        "d[, 3]; w <- d[, 4]\n"
        "if (all(y %in% 1:3)) y <- factor(y)\nset.seed(7)\n"
        f"p <- {{\n{code}\n}}\nwrite.table(format(p, digits = 17), 'out.txt', quote = FALSE, "
        "row.names = FALSE, col.names = FALSE)"
    )
    subprocess.run(["Rscript", "direct.R"], cwd=folder, check=True, capture_output=True)
    return np.loadtxt(folder / "out.txt")


@pytest.mark.parametrize("task", TARGETS)
@pytest.mark.parametrize("method", PACKAGES)
def test_adapters_equal_the_direct_call_and_survive_pickling(method, task, tmp_path):
    require(PACKAGES[method])
    args, code = DIRECT[method]
    kind, verb = (RRegressor, "predict") if task == "mean" else (RClassifier, "predict_proba")
    model = clone(kind(method, args=args, random_state=7)).fit(
        X, TARGETS[task], sample_weight=WEIGHTS
    )
    expected = in_plain_r(code, TARGETS[task], tmp_path)
    for fitted in (model, pickle.loads(pickle.dumps(model))):
        assert getattr(fitted, verb)(X) == pytest.approx(expected, abs=1e-8)
    assert getattr(model, verb)(X[:1]) == pytest.approx(expected[:1], abs=1e-8)


def test_quantile_forest_equals_the_direct_call(tmp_path):
    require("grf")
    model = RQuantileForest(args={"num.trees": 60}, random_state=7).fit(X, TARGETS["mean"])
    code = (
        "predict(grf::quantile_forest(x, y, num.trees = 60, min.node.size = 15, seed = 7, "
        "num.threads = 1), x, quantiles = c(0.2, 0.7))$predictions"
    )
    assert model.predict_quantiles(X, [0.2, 0.7]) == pytest.approx(
        in_plain_r(code, TARGETS["mean"], tmp_path)
    )


def test_own_functions_from_a_string_or_a_file(tmp_path):
    path = tmp_path / "it's mine.R"
    path.write_text(LINEAR)
    expected = in_plain_r("fitted(lm(y ~ x, weights = w))", TARGETS["mean"], tmp_path)
    for model in (RRegressor(code=LINEAR), RRegressor(path)):
        assert model.fit(X, TARGETS["mean"], WEIGHTS).predict(X) == pytest.approx(expected)
    assert (
        fit(*tables(), learner={"outcome": f"r:{path}"}).to_dict()["settings"]["learners"][
            "outcome"
        ]
        == "r:it's mine.R"
    )


@pytest.mark.parametrize("method", PACKAGES)
def test_each_preset_serves_every_nuisance_with_any_n_jobs(method, tmp_path):
    require(PACKAGES[method])
    odd = {"x": '`); stop("ran") #', "z": "y ~ é"}
    study, target = (t.rename(columns=odd) for t in tables(500))
    target["w"] += target["y ~ é"] > 1
    learner = Preset(f"r:{method}", FAST.get(method))
    serial, parallel = (fit(study, target, learner=learner, n_jobs=jobs) for jobs in (1, 2))
    assert np.array_equal(numbers(serial), numbers(parallel))
    assert serial.predict(target[:3]).equals(parallel.predict(target[:3]))
    assert abs(serial.average_effect.estimate - 2.3) < 3 * serial.average_effect.se
    assert PACKAGES[method] in serial.to_dict()["versions"]
    if method == "grf":
        assert type(serial._fit.analysis.predictions[0].treated).__name__ == "QuantileLaw"
    if method == "superlearner":
        weights = serial.diagnostics().ensemble_weights.groupby("nuisance")["weight"].sum()
        assert weights.tolist() == pytest.approx([1] * 5)


@pytest.mark.parametrize("method", PACKAGES)
def test_each_preset_copes_with_the_licorice_trial(method):
    require(PACKAGES[method])
    result = fit(
        *eb.datasets.licorice(),
        outcome="pain",
        new="cough",
        learner=Preset(f"r:{method}", FAST.get(method)),
        folds=3,
    )
    assert abs(result.average_effect.estimate + 1.07) < 2 * result.average_effect.se


def test_a_result_saved_with_r_opens_without_it(tmp_path):
    require("ranger")
    result = fit(*tables(), learner={"outcome": "r:ranger"})
    path = result.save(tmp_path / "saved")
    code = (
        "import sys; sys.modules['rpy2'] = None; import ecobridge as eb; r = "
        "eb.load(sys.argv[1]); r.report(sys.argv[2]); print(r.benchmark().delta)"
    )
    done = subprocess.run(
        [sys.executable, "-c", code, path, tmp_path / "r.html"],
        env={"PATH": str(tmp_path), "HOME": str(tmp_path)},
        capture_output=True,
        text=True,
        check=True,
    )
    assert float(done.stdout) == result.benchmark().delta


def test_r_keeps_out_of_standard_output_and_of_later_processes():
    code = "fit <- function(x, y) print('chatter'); predict <- function(m, x) 1"
    script = (
        "import os, ecobridge as eb; before = os.environ.get('LD_LIBRARY_PATH'); "
        f"eb.RRegressor(code={code!r}).fit([[1], [2]], [1, 2]); "
        "print(os.environ.get('LD_LIBRARY_PATH') == before)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "True\n" and "chatter" in done.stderr


def test_seeds_and_threads():
    require("ranger")

    def run(seed):
        return numbers(
            fit(
                *tables(150),
                learner={"outcome": Preset("r:ranger", FAST["ranger"])},
                random_state=seed,
            )
        )

    with ThreadPoolExecutor(3) as pool:
        first, again, other = pool.map(run, [0, 0, 1])
    assert np.array_equal(first, again) and np.array_equal(first, run(0))
    assert not np.array_equal(first, other)


def test_errors_and_warnings_name_the_nuisance_and_learner():
    def with_code(body):
        code = (
            f"fit <- function(x, y) {{ {body}; mean(y) }}\npredict <- function(m, x) rep(m, "
            "nrow(x))"
        )
        return fit(*tables(), learner={"outcome": RRegressor(code=code)})

    with pytest.raises(eb.LearnerError, match=r"outcome learner \(r:code\) failed: R: no good"):
        with_code("stop('no good')")
    with pytest.raises(eb.LearnerError, match=r"nosuchpackage is not installed.*install.packages"):
        with_code("library(nosuchpackage)")
    with pytest.warns(eb.EcobridgeWarning, match=r"outcome learner \(r:code\) warned: R: careful"):
        assert any("careful" in text for text in with_code("warning('careful')").warnings)
    with pytest.raises(eb.LearnerError, match="needs a `weights` argument"):
        RRegressor(code="fit <- function(x, y) 1; predict <- function(m, x) 1").fit(
            X, X[:, 0], WEIGHTS
        )
    with pytest.raises(eb.LearnerError, match="1 values where 240 were due"):
        RRegressor(code="fit <- function(x, y) 1; predict <- function(m, x) 1").fit(
            X, X[:, 0]
        ).predict(X)


def test_superlearner_never_fails_silently():
    require("SuperLearner")
    wrappers = """
    SL.broken <- function(...) stop("it broke")
    SL.backwards <- function(Y, X, newX, ...)
      list(pred = rep(-mean(Y), nrow(newX)), fit = structure(-mean(Y), class = "backwards"))
    predict.backwards <- function(object, newdata, ...) rep(unclass(object), nrow(newdata))"""

    def train(*library):
        return RRegressor("superlearner", code=wrappers, args={"SL.library": library}).fit(
            X, TARGETS["mean"]
        )

    with pytest.warns(eb.EcobridgeWarning, match="lost SL.broken_All.*it broke"):
        assert train("SL.glm", "SL.broken").ensemble_weights_ == {
            "SL.glm_All": 1,
            "SL.broken_All": 0,
        }
    with pytest.warns(eb.EcobridgeWarning, match="weights were all zero"):
        assert train("SL.backwards").predict(X) == pytest.approx(-TARGETS["mean"].mean())
    with pytest.raises(eb.LearnerError):
        train("SL.broken")


def test_a_model_is_freed_by_r_s_own_thread(tmp_path):
    require("rpy2")
    marked = (
        "fit <- function(x, y) { model <- new.env(); reg.finalizer(model, function(e) "
        f"file.create('{(tmp_path / 'freed').as_posix()}')); model }}; predict <- function(m, x) 1"
    )

    def collect():
        RRegressor(code="fit <- function(x, y) gc(); predict <- function(m, x) 1").fit(X, X[:, 0])

    model = RRegressor(code=marked).fit(X, TARGETS["mean"])
    collect()
    assert not (tmp_path / "freed").exists()
    del model
    assert session._dropped
    collect()
    assert (tmp_path / "freed").exists()


def test_in_jupyter():
    require("ranger")
    cell = (
        "import ecobridge as eb\neb.CATEBounds('pain', 'treat', 'cough', learner={'outcome': "
        "'r:ranger'}, repeats=1, random_state=0).fit(*eb.datasets.licorice())"
    )
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell)])
    NotebookClient(notebook, timeout=300).execute()
    assert "cough = 1" in notebook.cells[0].outputs[-1]["data"]["text/html"]

"""What R's help has after the package is installed from its folder."""

from pathlib import Path

from typer.main import get_command

from ecobridge.cli.commands import app
from tests.support import ROOT, run


def test_the_vignette_is_found_and_has_results(r_environment):
    code = "v <- vignette('ecobridge'); cat(file.path(v$Dir, 'doc', v$PDF))"
    page = Path(run("Rscript", "-e", code, env=r_environment).stdout)
    assert "Average effect" in page.read_text(encoding="utf-8")
    source, rendered = (
        ROOT / "R" / folder / "ecobridge.Rmd" for folder in ("vignettes", "inst/doc")
    )
    assert source.read_bytes() == rendered.read_bytes(), "Run: Rscript scripts/build_vignette.R"


def test_every_flag_of_a_fit_is_on_its_help_page_under_a_name_that_r_takes(r_environment):
    code = r"""
    page <- paste(as.character(tools::Rd_db("ecobridge")[["cate_bounds.Rd"]]), collapse = "")
    items <- regmatches(page, gregexpr("(?<=item\\{\\\\code\\{)\\w+", page, perl = TRUE))[[1]]
    renamed <- ecobridge:::flag_names[items]
    cat(chartr("_", "-", ifelse(is.na(renamed), items, renamed)))
    """
    documented = set(run("Rscript", "-", input=code, env=r_environment).stdout.split())
    flags = {p.opts[0].removeprefix("--") for p in get_command(app).commands["fit"].params}
    # The first four are the tables and the formula, and R's `learner` holds the `r-args`.
    assert flags - documented == {"study", "target", "outcome", "treatment", "r-args", "json"}

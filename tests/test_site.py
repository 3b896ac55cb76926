"""The manual's website: its pages, its generated reference and its links."""

import html
import inspect
import re
from importlib import import_module

import pytest
import yaml

import ecobridge as eb
from scripts import build_site
from tests.support import ROOT, require


@pytest.fixture
def manual(tmp_path):
    """A small manual, with the Markdown that GitHub and Quarto read differently."""
    files = {
        "README.md": "# Home\n\n[Licence](LICENSE)\n\n## Manual\n\n"
        "| Part | Pages |\n| --- | --- |\n| Start | [New](docs/new.md), [API](docs/api.md) |\n",
        "LICENSE": "Terms",
        "scripts/reference.yml": "package: ecobridge\n"
        "sections: [{title: Tables, contents: [read_table]}]\n",
        "docs/api.md": "# Names\n\n`read_table`, and [a part](new.md#δ-in-2-steps).\n",
        "docs/new.md": "# A new page\n\n## δ in 2 steps\n\n[Back](../README.md) costs $1 or 2$.\n\n"
        "| Syntax |\n| --- |\n| `{{< var x >}}` or `a\\|b` or `[c](d.png)` |\n",
    }
    for name, text in files.items():
        (tmp_path / "manual" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "manual" / name).write_text(text)
    return tmp_path / "manual"


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """The real manual, laid out for Quarto."""
    folder = tmp_path_factory.mktemp("project")
    build_site.write_project(folder)
    return folder


def test_the_project_has_every_page_and_all_that_they_link_to(project):
    settings = yaml.safe_load((project / "_quarto.yml").read_text())
    pages, menu = settings["project"]["render"], settings["website"]["sidebar"]["contents"]
    manual = {f"docs/{path.name}" for path in (ROOT / "docs").glob("*.md")}
    assert [group["section"] for group in menu] == ["Start", "Understand", "How to", "Reference"]
    listed = {entry["href"] for group in menu for entry in group["contents"]}
    assert listed == {"reference/index.qmd", *manual} < set(pages)
    assert len({name.casefold() for name in pages}) == len(pages)
    for page in (project / name for name in pages):
        prose = re.sub(r"`[^`]*`", "", page.read_text())
        links = re.findall(r"\]\((?!https?:)([^)#]+)", prose)
        assert [link for link in links if not (page.parent / link).is_file()] == []


def test_a_page_missing_from_the_readme_is_an_error(manual, tmp_path):
    (manual / "docs" / "forgotten.md").write_text("# Forgotten\n")
    with pytest.raises(eb.InputError, match=r"Add docs/forgotten\.md to the Manual table"):
        build_site.write_project(tmp_path / "project", manual)


def test_the_reference_has_each_public_name(project):
    text = "\n".join(page.read_text() for page in (project / "reference").glob("*.qmd"))
    linked = set(re.findall(r"#(ecobridge\.[\w.]+)", text))
    names = [f"ecobridge.Result.{name}" for name in dir(eb.Result) if name[0] != "_"]
    names += ["ecobridge.CATEBounds.fit", "ecobridge.datasets.Simulation.true_bounds"]
    for module in map(import_module, ["ecobridge", "ecobridge.datasets", "ecobridge.studies"]):
        public = [name for name in module.__all__ if callable(getattr(module, name))]
        names += [f"{module.__name__}.{name}" for name in public]
    learners = set(import_module("ecobridge.learners").__all__) - set(eb.__all__)
    names += [f"ecobridge.learners.{name}" for name in learners]
    assert [name for name in names if name not in linked] == []
    assert "ecobridge.CATEBounds.get_params" not in linked


def test_the_reference_describes_each_parameter_and_shows_its_default(project):
    page = (project / "reference" / "CATEBounds.qmd").read_text()
    for parameter in inspect.signature(eb.CATEBounds).parameters:
        assert f"[**{parameter}**]" in page
    assert "confidence=0.95," in page and "DEFAULTS" not in page


def test_the_reference_shows_examples_as_code(project):
    for page in (project / "reference").glob("*.qmd"):
        prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
        assert ">>>" not in prose, page.name


def test_the_rendered_site_keeps_its_text_and_its_links_work(manual, tmp_path):
    require("quarto")
    site = tmp_path / "site"
    build_site.build(site, manual)
    for page in site.rglob("*.html"):
        for path, anchor in re.findall(r'<a [^>]*href="([^":#]+)#?([^"]*)"', page.read_text()):
            target = page.parent / path
            assert target.exists(), (page.name, path)
            assert not anchor or f'id="{anchor}"' in target.read_text(), (page.name, anchor)
    assert "docs/new.html#δ-in-2-steps" in (site / "docs" / "api.html").read_text()
    assert 'id="ecobridge.read_table"' in (site / "reference" / "read_table.html").read_text()
    text = html.unescape(re.sub(r"<[^>]*>", "", (site / "docs" / "new.html").read_text()))
    assert "{{< var x >}} or a|b or [c](d.png)" in text and "costs $1 or 2$" in text

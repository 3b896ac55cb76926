"""Build the manual as a Quarto website: `python -m scripts.build_site [FOLDER]`.

The README is the home page, and each row of its Manual table is a group in the sidebar. The Python
reference joins the last group. The benchmarks' results are pages too, reached by links alone.
"""

import argparse
import re
import shutil
import sys
import tempfile
from pathlib import Path

import yaml

from ecobridge.messages.errors import EcobridgeError, InputError, RenderError
from ecobridge.render.engines import find_quarto, run_quarto
from scripts.reference import write_reference

ROOT = Path(__file__).parent.parent
HOME, RESULTS, REFERENCE_LAYOUT = "README.md", "benchmarks/results", "scripts/reference.yml"
_LINK = re.compile(r"(?<=\]\()(?![a-z]+:)([^)#\s]+)")
_GROUP = re.compile(r"^\| (.+?) \|(.*\]\(.*)", re.MULTILINE)
_ENTRY = re.compile(r"\[([^]]+)\]\(([^)]+)\)")
_CODE = re.compile(r"(```.*?```|`[^`]*`)", re.DOTALL)
_SHORTCODE = re.compile(r"\{\{<.*?>\}\}")
_IMAGES = (".png", ".jpg", ".svg")
# The pages are written for GitHub, where @ and $ are plain text.
_DIALECT = "markdown+gfm_auto_identifiers-citations-tex_math_dollars"


def manual_groups(root: Path) -> dict[str, dict[str, str]]:
    """The rows of the README's Manual table: each one's pages, with their names in the sidebar."""
    readme = (root / HOME).read_text(encoding="utf-8")
    table = readme.partition("\n## Manual\n")[2].partition("\n## ")[0]
    groups = {
        group: {page: name for name, page in _ENTRY.findall(links)}
        for group, links in _GROUP.findall(table)
    }
    pages = [page for group in groups.values() for page in group]
    present = {path.relative_to(root).as_posix() for path in root.glob("docs/*.md")}
    if unlisted := sorted(present - set(pages)):
        raise InputError(f"Add {', '.join(unlisted)} to the Manual table in {HOME}.")
    if absent := [page for page in pages if not (root / page).is_file()]:
        raise InputError(f"The Manual table in {HOME} lists {absent[0]}, which does not exist.")
    return groups


def _site_name(page: str) -> str:
    return "index.md" if page == HOME else page


def _place_link(link: str, page: str, root: Path, project: Path) -> str:
    """The link as the site needs it. A file that is not a page is copied into the project."""
    target = ((root / page).parent / link).resolve()
    name = target.relative_to(root.resolve()).as_posix()
    if name == HOME:
        return link.replace(HOME, _site_name(HOME))
    if target.suffix == ".md" and target.is_file():
        return link
    if not target.is_file():
        raise InputError(f"{page} links to {link}, which is not a file. Mend the link.")
    # As .txt, a source file opens in the browser, and Quarto does not take it for a page.
    suffix = "" if target.suffix in _IMAGES else ".txt"
    (project / name).parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(target, project / f"{name}{suffix}")
    return f"{link}{suffix}"


def _quarto_page(text: str, page: str, root: Path, project: Path) -> str:
    """A page of GitHub's Markdown as Quarto's: its heading the title, and its shortcodes text."""
    heading, _, body = text.partition("\n")
    pieces = _CODE.split(body)
    for index, piece in enumerate(pieces):
        if not piece.startswith("`"):
            pieces[index] = _LINK.sub(lambda link: _place_link(link[0], page, root, project), piece)
        elif not piece.startswith("```"):
            pieces[index] = piece.replace(r"\|", "|")  # GitHub's tables need this escape in code
    body = _SHORTCODE.sub(r"{\g<0>}", "".join(pieces))
    settings = {"title": heading.removeprefix("# "), "from": _DIALECT}
    header = yaml.safe_dump(settings, allow_unicode=True)
    return f"---\n{header}---\n{body}"


def write_project(project: Path, root: Path = ROOT) -> list[str]:
    """Lay the manual out as a Quarto project, and return its pages in order."""
    groups = manual_groups(root)
    results = [path.relative_to(root).as_posix() for path in sorted(root.glob(f"{RESULTS}/*.md"))]
    manual = [HOME, *(page for group in groups.values() for page in group), *results]
    for page in manual:
        text = _quarto_page((root / page).read_text(encoding="utf-8"), page, root, project)
        path = project / _site_name(page)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    pages = [_site_name(page) for page in manual]
    written = write_reference(root / REFERENCE_LAYOUT, project / "reference")
    reference = [path.relative_to(project).as_posix() for path in written]
    [*groups.values()][-1][reference[0]] = "Python reference"  # its index lists the rest
    menu = [
        {"section": title, "contents": [{"href": p, "text": name} for p, name in group.items()]}
        for title, group in groups.items()
    ]
    settings = {
        "project": {"type": "website", "render": pages + reference},
        "website": {
            "title": "ecobridge",
            "page-navigation": True,
            "sidebar": {"style": "docked", "search": True, "contents": menu},
        },
        "format": {"html": {"toc": True, "css": "site.css", "code-overflow": "wrap"}},
    }
    (project / "_quarto.yml").write_text(yaml.safe_dump(settings), encoding="utf-8")
    shutil.copyfile(Path(__file__).with_name("site.css"), project / "site.css")
    return pages + reference


def build(destination: Path, root: Path = ROOT) -> None:
    """Render the website into a folder, over any earlier build."""
    quarto = find_quarto()
    if quarto is None:
        raise InputError("The website needs Quarto. Install it, or name it in QUARTO_PATH.")
    with tempfile.TemporaryDirectory(prefix="ecobridge-site-") as scratch:
        project = Path(scratch)
        write_project(project, root)
        done = run_quarto(quarto.command, "render", folder=project)
        if done.returncode or "Unable to resolve" in done.stdout:
            raise RenderError(f"{quarto} could not build the website:\n{done.stdout}")
        shutil.copytree(project / "_site", destination, dirs_exist_ok=True)


def main() -> None:
    """Build the website, and say where it is."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("out/site"))
    folder = parser.parse_args().folder
    try:
        build(folder)
    except EcobridgeError as error:
        sys.exit(str(error))
    print(f"Wrote {folder / 'index.html'}")


if __name__ == "__main__":
    main()

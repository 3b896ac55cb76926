"""Files, and parts of pages, that are written from the package's own tables.

`python -m scripts.generated` brings them up to date, and a test fails if one is stale. Each module
here has a function `generate()`, which returns the full text that each of its files should hold.
"""

import re
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules

ROOT = Path(__file__).parent.parent.parent


def with_parts(page: Path, parts: dict[str, str]) -> str:
    """The page, with each part between its comments `generated: NAME` and `end of NAME`."""
    text = page.read_text("utf-8")
    for name, part in parts.items():
        start, end = f"<!-- generated: {name} -->", f"<!-- end of {name} -->"
        before, _, after = re.split(f"({start}.*{end})", text, flags=re.DOTALL)
        text = f"{before}{start}\n\n{part}\n\n{end}{after}"
    return text


def generated_files() -> dict[Path, str]:
    """Every such file, with the text that it should hold."""
    names = [module.name for module in iter_modules(__path__) if module.name != "__main__"]
    modules = [import_module(f"{__name__}.{name}") for name in names]
    return {path: text for module in modules for path, text in module.generate().items()}

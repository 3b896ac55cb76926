"""The reference's tables of commands and flags, from what `--help` shows."""

import re
from typing import Any

from typer.main import get_group

from ecobridge.cli.commands import app

_COMMANDS = get_group(app).commands


def _table(header: list[str], rows: list[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    cells = ([cell.replace("|", r"\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def _call(name: str, command: Any) -> str:
    arguments = [p for p in command.params if p.param_type_name == "argument"]
    words = [p.metavar if p.required else f"[{p.metavar}]" for p in arguments]
    return f"`{' '.join(['ecobridge', name, *words])}`"


def commands() -> str:
    """A row for each command."""
    rows = [
        [_call(name, command), " ".join(command.help.partition("\n\n")[0].split())]
        for name, command in _COMMANDS.items()
        if command.help and not command.hidden
    ]
    return _table(["Command", "Purpose"], rows)


def _usage(flag: Any) -> str:
    if flag.is_flag:
        return ", ".join(f"`{name}`" for name in (*flag.opts, *flag.secondary_opts))
    return f"`{flag.opts[0]} {flag.metavar or '|'.join(flag.type.choices)}`"


def _meaning(flag: Any) -> str:
    sentences = [re.sub(r"--[\w-]+", r"`\g<0>`", flag.help).replace("*", r"\*")]
    if flag.multiple and "repeat" not in flag.help:
        sentences.append("Repeatable.")
    if flag.required:
        sentences.append("Required.")
    return " ".join(sentences)


def _row(flag: Any) -> list[str]:
    return [_usage(flag), _meaning(flag)]


def _flags_of(command: Any) -> list[Any]:
    return [p for p in command.params if p.param_type_name == "option" and not p.hidden]


def flags() -> str:
    """Those of `fit` under the headings of its help, then each other command's own."""
    sections: dict[str, list[list[str]]] = {}
    of_fit = _flags_of(_COMMANDS["fit"])
    for flag in of_fit:
        sections.setdefault(flag.rich_help_panel, []).append(_row(flag))
    listed = list(map(_row, of_fit))
    for name, command in _COMMANDS.items():
        own = [row for row in map(_row, _flags_of(command)) if row not in listed]
        if own and not command.hidden:
            sections[f"Flags of `{name}`"] = own
    return "\n\n".join(
        f"### {heading}\n\n{_table(['Flag', 'Meaning'], rows)}"
        for heading, rows in sections.items()
    )

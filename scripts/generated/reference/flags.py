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


def flags() -> str:
    """A table for each heading of the help, with the commands that take each flag."""
    takers: dict[str, dict[tuple[str, str], list[str]]] = {}
    for name, command in _COMMANDS.items():
        for flag in command.params:
            if flag.param_type_name == "option" and not (flag.hidden or command.hidden):
                rows = takers.setdefault(flag.rich_help_panel or "Other flags", {})
                rows.setdefault((_usage(flag), _meaning(flag)), []).append(name)
    return "\n\n".join(
        f"### {heading}\n\n"
        + _table(["Flag", "Meaning", "Commands"], [[*k, ", ".join(v)] for k, v in rows.items()])
        for heading, rows in takers.items()
    )

"""The bound report's plain-language sentences, each worked out from the findings."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from ecobridge.text import count, level, number, series, span

_MOST_NAMED = 6
_VERBS = {"negative": "lowers", "positive": "raises"}


def _names(groups: Sequence[Mapping[str, Any]]) -> str:
    labels = [f"“{group['label']}”" for group in groups]
    more = [f"{len(labels) - _MOST_NAMED} more"] * (len(labels) > _MOST_NAMED)
    return series(labels[:_MOST_NAMED] + more)


def outcome_name(found: Mapping[str, Any]) -> str:
    """The outcome as the object of a sentence."""
    outcome = found["outcome"]
    if outcome["event"] is None:
        return str(outcome["column"])
    return f"the probability that {outcome['column']} is {outcome['event']}"


def question(found: Mapping[str, Any]) -> str:
    """What was compared, and for whom."""
    arms, n, better = found["treatment"], found["n"], found["settings"]["better"]
    return (
        f"The study ({count(n['study'], 'patient')}) compared {arms['column']} = "
        f"{arms['treated']}, "
        f"which counts as treated, with {arms['column']} = {arms['control']}. The target "
        f"({count(n['target'], 'patient')}) also records {series(found['new'])}, which the study "
        f"did not. An effect is the change that treatment makes in {outcome_name(found)}"
        + ("." if better is None else f"; {better} is better.")
    )


def average(found: Mapping[str, Any]) -> str:
    """The average effect."""
    effect, settings = found["average_effect"], found["settings"]
    who = "the target" if settings["population"] == "target" else "both tables together"
    interval = (
        f"{level(settings['confidence'])} confidence interval "
        f"{span(effect['ci_low'], effect['ci_high'])}"
    )
    if effect["ci_low"] <= 0 <= effect["ci_high"]:
        return (
            f"Over {who}, the average effect is {number(effect['estimate'])} ({interval}), which "
            "may be no effect."
        )
    verb = "raises" if effect["estimate"] > 0 else "lowers"
    return (
        f"Over {who}, treatment {verb} {outcome_name(found)} by {number(abs(effect['estimate']))} "
        f"on average ({interval})."
    )


def verdicts(found: Mapping[str, Any]) -> list[str]:
    """One sentence for each sign that some subgroup has."""
    sentences, outcome = [], outcome_name(found)
    for sign, verb in _VERBS.items():
        if groups := [g for g in found["subgroups"] if g["sign"] == sign]:
            meaning = {"benefit": ", a benefit,", "harm": ", a harm,"}.get(
                groups[0].get("verdict"), ""
            )
            sentences.append(f"Treatment {verb} {outcome}{meaning} on average in {_names(groups)}.")
    if groups := [g for g in found["subgroups"] if g["sign"] == "undetermined"]:
        sentences.append(f"The data cannot say which way treatment acts in {_names(groups)}.")
    return sentences


def conditional(found: Mapping[str, Any], breakdown: Sequence[Mapping[str, Any]]) -> list[str]:
    """For undetermined subgroups: the δ under which they would have a sign."""
    sentences = [
        f"In “{row['subgroup']}”, treatment {_VERBS[row['sign']]} {outcome_name(found)} if we "
        f"assume that {series(found['new'])} can shift the effect by {number(row['by_interval'])} "
        "at most."
        for group, row in zip(found["subgroups"], breakdown, strict=True)
        if group["sign"] == "undetermined" and 0 < row["by_interval"] < math.inf
    ]
    return sentences if len(sentences) <= _MOST_NAMED else []


def provisos(found: Mapping[str, Any]) -> list[str]:
    """What the verdicts rest on."""
    delta, sentences = found["settings"]["delta"], []
    if delta is not None:
        sentences.append(
            f"These findings assume that {series(found['new'])} cannot move anyone's effect by "
            f"more than δ = {delta:g}. The data cannot check that."
        )
    if found["warnings"]:
        sentences.append(
            f"The checks raised {count(len(found['warnings']), 'warning')}: read "
            "“Diagnostics” before acting on this report."
        )
    return sentences


def data_handling(found: Mapping[str, Any]) -> list[str]:
    """What was done to the rows and columns."""
    n, limits, treated = found["n"], found["outcome"]["range"], found["treatment"]["n_treated"]
    return [
        f"Rows used: {n['study']:,} study ({treated:,} treated) and {n['target']:,} target.",
        f"Study rows dropped for a missing outcome or treatment: {found['dropped_rows']:,}.",
        f"Rows whose weight was clipped: {found['clipped_weights']:,} (clip = "
        f"{found['settings']['clip']:g}).",
        f"Shared covariates: {series(found['shared'])}.",
        "The outcome's possible range was not given."
        if limits is None
        else f"The outcome can range from {limits[0]:g} to {limits[1]:g}.",
        *(note for note in found["notes"] if not note.startswith("Dropped")),
    ]

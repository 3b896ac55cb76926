"""The section that a statistician signs: methods, patients, multiplicity and provenance."""

from pathlib import Path

from ecobridge.findings.baseline_table import MOST_COLUMNS, Characteristic, GroupSummary
from ecobridge.findings.effect_wording import EffectWording
from ecobridge.findings.records import Findings
from ecobridge.messages.numbers import count, level, number, percent, sentence_case, series
from ecobridge.output import tables
from ecobridge.output.substudy import who_was_measured
from ecobridge.render import markdown as md
from ecobridge.render.document import Document
from ecobridge.report import sentences
from ecobridge.report.rerun_command import Request, reproduction

_MOST_COVARIATES_NAMED = 20
_LEARNERS = {
    "auto": "ecobridge's stacked ensemble of regressions, splines and trees",
    "linear": "ridge or logistic regression",
    "forest": "a random forest",
    "boosting": "boosted trees",
    "given": "an outside model",
}
_NUISANCES = {
    "outcome": "the outcome",
    "law": "the outcome's distribution",
    "level": "the subgroup covariates",
    "population": "membership of the target",
    "propensity": "treatment",
    "censoring": "who was followed up or measured",
}
_MODELS = {
    "sharp": "the sharp bounds implied by each arm's outcome distribution",
    "arm": "the bounds implied by each arm's mean and the outcome's range",
    "range": "the bounds implied by the average effect and the outcome's range",
}


def _estimand(findings: Findings, wording: EffectWording) -> str:
    treated, control = sentences.arm_names(findings, wording)
    options, (n_study, n_treated, n_target) = findings.options, sentences.sizes(findings)
    population = "the target" if options.population == "target" else "the two samples pooled"
    shared = findings.names.shared_columns(_MOST_COVARIATES_NAMED)
    given = f"given {shared}" if findings.shared else "with no shared covariate"
    new, source = sentences.new_columns(findings), "taken from the target alone"
    if findings.substudy is not None:
        whom = who_was_measured(findings.substudy)
        source = f"known in the target, and measured by the study in {whom}"
    reported = (
        f"subgroup effects are partially identified. We report {_MODELS[options.bounds]} {given}, "
        f"averaged over {population}, extending Yamin et al. (arXiv:2410.15655)."
    )
    if findings.is_identified:
        adjusted = f", adjusted for {shared}" if findings.shared else ""
        reported = f"we report each subgroup's effect in {population}{adjusted}."
    return (
        f"We estimated the effect of {treated} against {control} on {wording.outcome}, as a "
        f"difference in {'risks' if wording.is_risk else 'means'}, from a study of "
        f"{n_study} patients ({n_treated} treated) and a target sample of "
        f"{n_target}. With {new} {source}, {reported} We assumed no unmeasured "
        "confounding in the study, overlap, that treatment does not affect the subgroup "
        "covariates, and that effects given all covariates carry over to the target."
    )


def _design(findings: Findings) -> list[str]:
    assert findings.design is not None
    design, stated = findings.design, []
    if findings.trimmed is not None:
        stated.append(
            f"The target was trimmed to the region that the study covers (density ratio at most "
            f"{findings.trimmed.cap:g}), which removed "
            f"{tables.portion(findings.trimmed.share)} of it."
        )
    if findings.outcome.horizon is not None:
        stated.append("Censoring was taken as independent given arm and shared covariates.")
    if design.lost_outcomes:
        stated.append("Missing outcomes were taken as missing at random, and weighted for.")
    if findings.adjust:
        adjusted = series(map(findings.names.column, findings.adjust))
        stated.append(f"The outcome was adjusted for {adjusted}, which only the study recorded.")
    if any(group.inner_bounds for group in findings.subgroups):
        stated.append("Where counts were suppressed, we give the widest bounds that they allow.")
    features = {
        "the target's sampling weights": design.weighted,
        "its strata": design.stratified,
        "clustering": design.clustered,
    }
    if present := [name for name, applies in features.items() if applies]:
        stated.append(f"The analysis allowed for {series(present)}.")
    if design.known_propensity:
        stated.append("The probability of treatment was known.")
    return stated


def _learners(findings: Findings) -> str:
    """Each learner, and what it fitted unless one fitted everything."""
    assert findings.design is not None
    tasks: dict[str, list[str]] = {}
    for nuisance, learner in findings.fitting.learners.items():
        is_known = nuisance == "propensity" and findings.design.known_propensity
        if learner != "not needed" and not is_known:
            name = _LEARNERS.get(learner, learner.replace("r:", "R's ", 1))
            tasks.setdefault(name, []).append(_NUISANCES.get(nuisance, nuisance))
    if len(tasks) == 1:
        return f"The learner was {next(iter(tasks))}."
    uses = "; ".join(f"{name} for {series(fitted)}" for name, fitted in tasks.items())
    return f"The learners were {uses}."


def _estimation(findings: Findings) -> str:
    fitting, options = findings.fitting, findings.options
    split = (
        "on one half split" if fitting.folds == "half" else f"by {fitting.folds}-fold cross-fitting"
    )
    if fitting.repeats > 1:
        split += f" (median of {fitting.repeats} repetitions)"
    estimator = "without bias correction" if options.plug_in else "with a one-step bias correction"
    what, kind = (
        ("effects", "confidence") if findings.is_identified else ("bounds", "Imbens–Manski")
    )
    return (
        f"Nuisance models were fitted {split}, and {what} estimated {estimator}. "
        f"{_learners(findings)} We give "
        f"{level(options.confidence)} {kind} intervals for each subgroup's effect, not "
        f"adjusted for multiplicity. We used ecobridge {findings.provenance.versions['ecobridge']}."
    )


def methods_paragraph(findings: Findings, wording: EffectWording) -> str:
    """Plain text for a manuscript."""
    assumed = filter(None, (each.wording.methods for each in findings.assumed))
    return " ".join(
        [_estimand(findings, wording), *assumed, *_design(findings), _estimation(findings)]
    )


def _multiplicity(findings: Findings) -> str:
    groups, confidence = findings.subgroups, level(findings.options.confidence)
    signed = sum(group.established_sign != "undetermined" for group in groups)
    text = (
        f"This report examines {count(len(groups), 'subgroup')} and one outcome. Each interval has "
        f"{confidence} coverage by itself, with no adjustment for their number or for the rungs of "
        "the ladder. "
    )
    if signed:
        kept = signed - sum(group.is_lost_jointly for group in groups)
        text += (
            f"Of the {signed} with a sign, {kept} would keep it under intervals "
            "that hold for all subgroups at once. "
        )
    return text + (
        "Different verdicts do not show that two subgroups differ. Subgroups that were not "
        "specified in advance are exploratory."
    )


def _cell(cell: GroupSummary | None, row: Characteristic, about: str) -> str:
    if cell is None:
        return "–"
    if about:
        return about + (percent if row.kind == "share" else number)(cell.value)
    if row.kind == "share":
        share = percent(cell.value)
        return share if cell.count is None else f"{cell.count:,} ({share})"
    return number(cell.value) if cell.sd is None else f"{number(cell.value)} ({number(cell.sd)})"


def add_patients(document: Document, findings: Findings, wording: EffectWording) -> None:
    """The baseline table and its note."""
    assert findings.characteristics is not None and findings.design is not None
    n_treated = findings.treatment.n_treated
    sizes = (
        (wording.treated, tables.size_text(findings, "study", n_treated)),
        (wording.control, tables.size_text(findings, "study", findings.n_study - n_treated)),
        ("Target", tables.size_text(findings, "target", findings.n_target)),
    )
    study, target = (tables.about(findings, table) for table in ("study", "target"))
    # A few hidden events can be most of an arm's, so not even a rough outcome is given.
    rows = [
        (
            row.name,
            _cell(row.treated, row, study),
            _cell(row.control, row, study),
            _cell(row.target, row, target),
        )
        for row in findings.characteristics
        if not (study and row.treated and row.column == findings.outcome.column)
    ]
    header = ["", *(md.stacked(sentence_case(name), f"n = {n}") for name, n in sizes)]
    document.parts["baseline"] = md.table(header, rows, (40, 20, 20, 20))
    notes = []
    if findings.inexact:
        notes.append("A figure with “about” takes the middle of each hidden count's range.")
    if findings.design.weighted:
        notes.append("The target's means and percentages are weighted, and its counts are not.")
    if len(findings.shared) > MOST_COLUMNS:
        notes.append(
            f"The first {MOST_COLUMNS} of {len(findings.shared):,} shared columns are shown."
        )
    document.parts["baseline-note"] = md.paragraphs(" ".join(notes))


def _data_handling(document: Document, findings: Findings) -> None:
    document.parts["data"] = md.bullets(sentences.data_handling(findings))
    document.parts["flow"] = md.table(
        ["Table", "Step", "Left out", "Remaining"],
        [
            (step.table, step.label, tables.count_text(step.removed), remaining)
            for step, remaining in zip(findings.flow, tables.remaining_texts(findings), strict=True)
        ],
    )
    traits = () if findings.trimmed is None else findings.trimmed.traits[:MOST_COLUMNS]
    document.facts["has-trimmed"] = bool(traits)
    document.parts["trimmed"] = md.table(
        ["Column", "Study", "Kept", "Left out"],
        [(t.name, *map(t.text, (t.study, t.kept, t.left_out))) for t in traits],
    )


def _provenance(findings: Findings) -> str:
    fitting, provenance = findings.fitting, findings.provenance
    folds = "one half split" if fitting.folds == "half" else f"{fitting.folds} folds"
    facts = [
        f"Seed {fitting.seed}; {folds}; repeats: {fitting.repeats}; "
        f"{'plug-in' if findings.options.plug_in else 'bias-corrected'} estimates.",
        f"Learners: {series(map(' '.join, fitting.learners.items()))}.",
        f"Versions: {series(map(' '.join, provenance.versions.items()))}.",
    ]
    hashes: list[tuple[str, str | None]] = [
        (Path(s.name).name, s.sha256) for s in provenance.inputs if s.sha256
    ]
    hashes.append(("the data as analysed", provenance.data_sha256))
    listed = [
        f"- SHA-256 of {md.escape(name)}:\\\n  `{digest:.64}`"
        for name, digest in hashes
        if digest and digest.isalnum()
    ]
    return "\n".join([md.bullets(facts), *listed])


def add_signing(
    document: Document, findings: Findings, wording: EffectWording, request: Request
) -> None:
    """Its parts, from findings that are already in the user's words."""
    evidence = [
        *tables.filter_notes(findings),
        *tables.assumption_sentences(findings),
        *(share.text for share in findings.trial_shares),
    ]
    document.parts |= {
        "methods": md.paragraphs(methods_paragraph(findings, wording)),
        "assumed": md.bullets(evidence, ""),
        "multiplicity": md.paragraphs(_multiplicity(findings)),
        "command": reproduction(findings, request),
        "provenance": _provenance(findings),
    }
    add_patients(document, findings, wording)
    _data_handling(document, findings)

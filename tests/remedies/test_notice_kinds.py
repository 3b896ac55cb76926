"""Each kind of notice is declared, and the product raises it."""

import ast
from dataclasses import replace

import pytest

import ecobridge as eb
from ecobridge.messages.kinds import KINDS
from ecobridge.messages.notices import Notice
from ecobridge.report.plain_warnings import serious_warnings
from tests.remedies import on_new_patients, on_repeats, on_tabulating, other_notices
from tests.remedies.cases import CASES
from tests.remedies.following import STUDY, TARGET, kinds_among
from tests.report.reading import report_findings
from tests.support import ROOT, fit

OTHER_CASES = [
    *other_notices.OTHER_CASES,
    *on_new_patients.OTHER_CASES,
    *on_repeats.OTHER_CASES,
    *on_tabulating.OTHER_CASES,
]
# The functions that take a kind, and its position among their arguments.
TAKE_A_KIND = {"Notice": 0, "is_explained": 0, "_note_spelling": 0, "_noted": 1}


def spelt_out(node):
    """The texts that an expression can be, if it is a text or a choice between texts."""
    if isinstance(node, ast.IfExp):
        return spelt_out(node.body) | spelt_out(node.orelse)
    return {node.value} if isinstance(node, ast.Constant) else {ast.unparse(node)}


def kinds_in(source):
    """Each kind that this code gives to a notice, or else the expression that hides it."""
    nodes, kinds = list(ast.walk(ast.parse(source))), set()
    for call in (node for node in nodes if isinstance(node, ast.Call)):
        function = ast.unparse(call.func).rpartition(".")[2]
        if function in TAKE_A_KIND:
            kinds |= spelt_out(call.args[TAKE_A_KIND[function]])
    if "kind" in kinds:
        for node in nodes:
            if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "kind":
                kinds = kinds - {"kind"} | spelt_out(node.value)
        if any(getattr(node, "name", None) in TAKE_A_KIND for node in nodes):
            kinds -= {"kind"}  # the parameter of a function whose calls were read above
    return {kind for kind in kinds if not kind.endswith((".kind", "['kind']"))}  # a copy's kind


def test_the_source_makes_exactly_the_declared_kinds():
    files = (ROOT / "ecobridge").rglob("*.py")
    made = {kind for path in files for kind in kinds_in(path.read_text("utf-8"))}
    assert not made - set(KINDS), "Declare each of these in messages/kinds.py"
    assert set(KINDS) - made == {"untyped"}  # which only old files have


@pytest.mark.parametrize(
    "code",
    [
        "Notice('odd', text)",
        "Notice('trimmed' if few else 'odd', text)",
        "Notice(f'few_{what}', text)",
        "kind = 'odd'; Notice(kind, text)",
        "def helper(kind): return Notice(kind, text)",
    ],
)
def test_an_undeclared_or_hidden_kind_is_found(code):
    assert kinds_in(code) - set(KINDS)


def test_only_declared_kinds_explain_another():
    assert {cause for kind in KINDS.values() for cause in kind.explained_by} <= set(KINDS)


@pytest.mark.parametrize(("kinds", "draw"), OTHER_CASES, ids=[kinds[0] for kinds, _ in OTHER_CASES])
def test_the_product_raises_the_kinds_that_no_remedy_draws(kinds, draw, tmp_path):
    messages = draw(tmp_path)
    assert set(kinds) <= kinds_among(messages), messages


def test_every_kind_has_a_case():
    raised = {kind for case in CASES for kind in case.raises}
    raised |= {kind for kinds, _ in OTHER_CASES for kind in kinds}
    assert raised == set(KINDS), "Name each kind in a Case's `raises`, or in OTHER_CASES"


def test_a_saved_warning_of_an_unknown_kind_opens_and_counts_as_serious(tmp_path):
    state = fit(STUDY, TARGET)._fit
    record = replace(state.record, warnings=(Notice("retired", "Look again.", rows=3),))
    loaded = eb.load(eb.Result(replace(state, record=record)).save(tmp_path / "saved"))
    (warning,) = loaded.warnings
    assert (warning.kind, warning.values) == ("retired", {"rows": 3})
    assert "Look again." in loaded.summary()
    assert serious_warnings(report_findings(loaded)) == ["Look again."]

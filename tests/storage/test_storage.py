import json
import zipfile
from dataclasses import fields
from types import SimpleNamespace

import numpy as np
import pytest

import ecobridge as eb
from ecobridge.storage import schema
from tests.support import FIXTURES, KINDS, fit, tables


def answers(result):
    tables = [
        result.using(bounds="arm", delta=1, population="pooled").subgroups(["w", "site"]),
        result.sensitivity().subgroups,
        result.robustness(),
        result.project().coefficients,
        result.restricted_cate().coefficients,
        result.predict(),
        result.diagnostics().losses,
    ]
    return [result.to_dict(), *(table.to_dict("split") for table in tables)]


@pytest.mark.parametrize("kind", KINDS)
def test_every_answer_survives_the_trip(kind, tmp_path):
    study, target = tables(200)
    study = study.assign(
        y=KINDS[kind](study["y"]), ward=np.arange(200) % 50, x=study["x"].mask(study.index < 9)
    )
    target = target.assign(k=1 + target["w"], mrn=[f"é{i:03}" for i in range(200)])
    design = {"cluster": "ward", "weights": "k", "id": "mrn"}
    result = fit(
        study,
        target,
        outcome_range=(np.int64(-12), 14),
        repeats=2,
        design=design,
        folds="half" if kind == "binary" else 2,
    )
    np.testing.assert_equal(answers(eb.load(result.save(tmp_path / "saved"))), answers(result))


def test_format_1_still_opens_whole(tmp_path):
    """The expected values were written by the release that wrote the file."""
    loaded = eb.load(FIXTURES / "format1.ecobridge")
    expected = json.loads((FIXTURES / "format1.json").read_text())
    found = loaded.subgroups()[["lower", "upper", "lower_se", "interval_high"]]
    assert found.to_numpy() == pytest.approx(np.array(expected["subgroups"]))
    assert loaded.benchmark().summaries == pytest.approx(expected["benchmark"])
    assert loaded.predict().iloc[0][["patient", "lower"]].tolist() == pytest.approx(
        expected["first_person"]
    )
    assert loaded.report(tmp_path / "old.html", engine="pandoc").path.stat().st_size > 10_000


def test_the_file_holds_no_pickle_and_says_what_needs_the_learners(result, tmp_path):
    path = result.save(tmp_path / "saved")
    with zipfile.ZipFile(path) as archive:
        for name in set(archive.namelist()) - {"manifest.json"}:
            assert np.load(archive.open(name), allow_pickle=False).dtype != object
    with pytest.raises(eb.InputError, match="needs the learners"):
        eb.load(path).benchmark(2, max_subsets=7)


def test_a_failed_save_leaves_the_old_file(result, tmp_path, monkeypatch):
    path = tmp_path / "saved"
    path.write_text("old")

    def full(*_, **__):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(np.lib.format, "write_array", full)
    with pytest.raises(eb.InputError, match="No space left"):
        result.save(path)
    assert [p.read_text() for p in tmp_path.iterdir()] == ["old"]


def test_damaged_and_newer_files_are_refused(result, tmp_path):
    path = result.save(tmp_path / "saved")
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    for damaged in (content, content[:1000], b"a,b\n1,2\n"):
        path.write_bytes(damaged)
        with pytest.raises(eb.InputError, match="or is damaged"):
            eb.load(path)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("manifest.json", '{"kind": "ecobridge result", "format": 99}')
    with pytest.raises(eb.InputError, match="Upgrade ecobridge"):
        eb.load(path)


def layouts():
    return [v for v in vars(schema).values() if isinstance(v, schema.Schema)] + [
        *schema.LAWS.values()
    ]


@pytest.mark.parametrize("saved", layouts(), ids=lambda saved: saved.kind.__name__)
def test_no_field_is_left_out_of_the_saved_layout(saved):
    in_folders_of_their_own = {"description", "encoding", "levels", "columns", "folds"}
    in_folders_of_their_own |= {"control", "treated", "follow_up", "adjustments"}
    in_folders_of_their_own |= {"event_times", "censoring_times", "substudy", "unmeasured"}
    named = {entry.field or entry.name for entry in (*saved.values, *saved.arrays)}
    assert {field.name for field in fields(saved.kind)} - in_folders_of_their_own <= named


def test_a_renamed_field_keeps_its_name_in_the_file():
    renamed = schema.Schema(SimpleNamespace, schema.Field("old", field="new"))
    assert renamed.write(SimpleNamespace(new=3)) == {"old": 3}
    assert renamed.read({"old": 3}).new == 3

import csv
import json

import h5py
import numpy as np

import evoplastic
from evoplastic.models.operant.findings import schedule_findings
from tests.models.operant.schedules.helpers import run_lifetime


def joined(lifetime):
    return {
        name: {
            "experiment": np.full(len(table["schedule"]), "x"),
            "repetition": 0 * table["schedule"],
        }
        | table
        for name, table in lifetime.tables.items()
    }


def test_simulate_writes_totals_in_file_order_with_fits_figures_and_ticks(tmp_path):
    schedules = [{"schedule_1_scale": mean, "schedule_2_scale": 30} for mean in (60, 10, 30)]
    document = {"run_duration": 3000, "repetitions": 2, "experiments": [{"schedules": schedules}]}
    (tmp_path / "mine.json").write_text(json.dumps(document))
    out, overrides = tmp_path / "out", {"task.record_ticks": True}
    result = evoplastic.simulate(tmp_path / "mine.json", out, overrides=overrides, workers=1)

    with (out / "schedules.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert ",".join(rows[0]).startswith("experiment,schedule,repetition,B1,B2,R1,R2,changeovers,")
    assert [(row["schedule"], row["repetition"], row["mean1"]) for row in rows] == [
        (schedule, repetition, mean)
        for schedule, mean in zip("012", ("60.0", "10.0", "30.0"), strict=True)
        for repetition in "01"
    ]
    with h5py.File(out / "lifetimes" / "mine-001.h5") as file:
        ticks = file["traces/ticks"]
        assert (ticks["alternative"][6000:] == 2).sum() == int(rows[-1]["B2"])
    names = {path.name for path in result.files if path.stat().st_size}
    assert {"blocks.csv", "fits.csv", "residuals.csv", "matching.png", "changeovers.png"} < names
    assert "generalised matching law: log_b = " in result.summary


def test_an_organism_that_never_responds_gives_an_explained_gap():
    narrow = [{"low": 0, "high": 0}, {"low": 1, "high": 1}]
    lifetime = run_lifetime([["RI 20", "RI 40"]] * 3, {"bits": 16}, targets=narrow, ticks=50)
    findings = schedule_findings(joined(lifetime))
    notes = findings.tables["fits"]["note"]
    assert len(notes) == 5
    assert all("3 with no responses" in note for note in notes)
    assert "No fit" in findings.summary
    assert "nan" not in findings.summary
    assert list(findings.figures) == ["blocks"]


def test_single_schedules_say_that_they_have_no_ratios():
    findings = schedule_findings(
        joined(run_lifetime([["RI 20"], ["FR 3"]], ticks=600, details=["settings"]))
    )
    assert "2 with a single schedule" in findings.summary
    assert findings.tables["schedules"]["B2"].tolist() == [0, 0]

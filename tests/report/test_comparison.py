"""The comparison with published cells, and short runs of the five sources."""

import math
import shutil
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import LATER_MEASURES, ROOT, STUDIES, cli, computed, needs_r, run, summary, write

import bootstudy
from bootstudy.components.options import to_list
from bootstudy.report.comparison import agreement_counts, distance, passes
from bootstudy.results.published import PublishedCell, parse_published, read_published
from bootstudy.results.storage.manifest import KEY_COLUMNS
from bootstudy.results.stored import SummaryRow
from bootstudy.running import runner
from bootstudy.running.work import Work
from bootstudy.spec.reading.yaml_file import read_yaml

SOURCES = sorted(path for path in STUDIES.glob("*/*.yaml") if path.parent.name not in ("examples", "with_r"))


@cache
def design_of(path):
    return bootstudy.load(path)._design


def z(measure, printed, ours, mcse, se="", theirs="1000", note=""):
    cell = PublishedCell("1", "mean", "d", "10", "m", measure, printed, se, theirs, "ok", note)
    return distance(cell, SummaryRow(measure, ours, mcse, 4000, 0, complete=True, failure_reasons=""))[0]


def test_the_distance_in_standard_errors():
    assert z("mean_upper", "1.20", 1.31, 0.01) == pytest.approx(0.1 / math.hypot(0.01, 0.02))
    assert z("mean_upper", "1.20", 1.31, 0.01, se="0.03") == pytest.approx(0.1 / math.hypot(0.01, 0.03))
    assert z("mean_upper", "1.20", 1.31, 0.01, se="0.03", note="x; heavy tail") == pytest.approx(
        0.1 / math.hypot(0.03, 0.03)
    )
    assert z("mean_upper", "1.20", 1.31, 0.01, theirs="") == pytest.approx(10)
    assert z("mean_upper", "1.20", 1.31, 0, se="0.1", theirs="") == pytest.approx(1)
    assert z("coverage", "0.950", 1, 0) == pytest.approx(0.049 / math.sqrt(0.99 * 0.01 * (1 / 1000 + 1 / 4000)))
    assert [z("mean_m", "13", m, 0, se="0") for m in (13, 14)] == [0, math.inf]
    assert math.isnan(z("mean_upper", "1.20", 1.2, math.nan))


def test_a_reference_as_a_spreadsheet_saves_it():
    clean = (
        "table,statistic,distribution,n,method,measure,value,se,replications\n5.10,mean,d,10,m,coverage,0.90,,1000\n"
    )
    saved = "My cells\n\n" + clean.replace(",", ";").replace("0.90", "0,90").replace("value", "Value") + ";;;\n"
    (cell,) = parse_published(saved)
    assert [cell] == parse_published(clean)
    assert (cell.table, cell.last_digit) == ("5.10", 0.01)


@pytest.fixture
def santana(tmp_path):
    shutil.copytree(STUDIES / "santana2004", "study")
    return Path("study/mean.yaml")


@pytest.mark.slow
def test_a_short_run_of_one_table_agrees_and_the_others_are_not_run(santana):
    done = cli("run", "study", "--table", "A.1", "--replications", 200, "--jobs", 1)
    assert computed(done) == 20 * 4 * 200
    assert "mean, standard exponential, n = 20\n" in done.stdout
    assert "240 of 240 published values agree" in cli("compare", "results/study", "--table", "A.1").stdout
    everything = " ".join(cli("compare", "results/study").stdout.split())
    assert "disagree" not in everything
    assert "252 of 252 published values agree" in everything
    assert "in table A.2, were not run" in everything


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("side: upper", "side: upper\n    level: 0.95"),
        ("side: upper", "side: upper\n    tau: n^0.25"),
        ('label: "{interval} m={m}"', 'label: "{interval} m = {m}"'),
    ],
)
def test_a_wrong_method_or_label_fails_the_comparison(right, wrong, santana):
    santana.write_text(santana.read_text().replace(right, wrong))
    bootstudy.load(santana).run(tables="4.2", replications=3000, jobs=1, progress=False)
    assert "Values that disagree" in cli("compare", "results/mean", "--table", "4.2", code=1).stdout


def test_the_reference_file_is_read_if_present_and_the_stored_copy_if_not(tmp_path):
    header = "table,statistic,distribution,n,method,measure,value,replications\n"
    write(tmp_path / "cells.csv", header + "1,mean,normal,10,t,coverage,0.95,1000")
    write(tmp_path / "s.yaml", "n: 10\ndistributions: normal\nmethods: {interval: t}\nreference: cells.csv")
    results = bootstudy.load("s.yaml").run(jobs=1, progress=False)
    write(tmp_path / "cells.csv", header + "1,mean,normal,10,t,coverage,0.50,1000")
    assert not passes(results.compare())
    (tmp_path / "cells.csv").unlink()
    assert passes(results.compare())


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "santana2004/mean",
        "smith_taylor2001/dependent",
        "santana2009/standard_errors",
        "santana2009/bragging_chosen_m",
        "thunarf2009/selection_n20",
        "cook2001/quartile",
    ],
)
def test_the_first_cell_of_a_source_still_gives_the_recorded_numbers(name):
    spec = read_yaml(STUDIES / f"{name}.yaml")
    first = {"n": to_list(spec["n"])[0], "distributions": dict([next(iter(spec["distributions"].items()))])}
    ours = run(**spec | first | {"reference": None, "tables": None, "names": None}).summary
    recorded = summary(ROOT / "results/record" / name)
    ours = ours[~ours["measure"].isin(set(LATER_MEASURES) - set(recorded["measure"]))]
    both = ours.merge(recorded, on=["statistic", "distribution", "n", "method", "measure"], suffixes=("", "_recorded"))
    assert len(both) == len(ours)
    # Another processor may round an exponential differently and so tip one replication.
    assert not ((both["value"] - both["value_recorded"]).abs() > 0.2 * both["mcse"]).any()


def test_the_studies_answer_for_every_published_table():
    answered = {
        (path.parent.name, table) for path in SOURCES if (r := design_of(path).manifest.reference) for table in r.tables
    }
    printed = {
        (path.parent.name, cell.table) for path in STUDIES.glob("*/published*.csv") for cell in read_published(path)
    }
    assert printed - answered == {("thunarf2009", "2.2"), ("cook2001", "example_4.6")}


@pytest.mark.parametrize(
    ("source", "tables", "share", "count"),
    [
        ("santana2004", "", 0.995, 908),
        ("smith_taylor2001", "", 0.995, 1352),
        ("cook2001", "", 0.995, 2),
        ("santana2009", "4.", 0.995, 23),
        ("santana2009", "5.", 0.99, 1463),
        ("santana2009", "6.", 0.97, 104),
        ("thunarf2009", "", 0.99, 510),
        ("papers/mlw2004", "", 0.99, 540),
        ("papers/morris2019", "", 0.99, 24),
        ("papers/brown_forsythe1974", "", 0.98, 134),
        ("papers/willoughby2025", "", 0.98, 144),
        ("papers/cgm2008", "", 0.98, 246),
        ("papers/mackinnon2013", "", 0.98, 122),
        ("papers/chandy2024", "", 0.99, 1008),
        ("papers/ppw2009", "", 0.99, 14),
        pytest.param("papers/vanbuuren2018", "", 0.98, 80, marks=[needs_r("mice"), pytest.mark.slow]),
        pytest.param("papers/debruine2021", "", 0.98, 38, marks=[needs_r("lmerTest"), pytest.mark.slow]),
    ],
)
def test_the_record_is_of_the_present_specs_at_full_size_and_agrees(source, tables, share, count):
    compared = []
    for path in (STUDIES / source).glob("*.yaml"):
        results = bootstudy.read_results(ROOT / "results/record" / source / path.stem)
        assert results.complete
        then, now = results._stored.manifest, design_of(path).manifest
        # The last digit of a true value from a numerical integral depends on the version of SciPy.
        truths = (np.array([cell.truth for cell in manifest.cells], dtype=float) for manifest in (then, now))
        np.testing.assert_allclose(*truths, rtol=1e-14)
        cells = [new.model_copy(update={"truth": old.truth}) for old, new in zip(then.cells, now.cells, strict=True)]
        assert then.contents() == now.model_copy(update={"cells": cells}).contents()
        compared += [results.compare()] if results._stored.manifest.reference else []
    cells = pd.concat(compared)
    agreeing, counted = agreement_counts(cells[cells["table"].str.startswith(tables)])
    assert counted == count
    assert agreeing >= share * counted


def with_short_count(path):
    """A paper's spec with the replications of a short run, which are fewer where it calls R's slow fits."""
    package = {"vanbuuren2018": "mice", "debruine2021": "lmerTest"}.get(path.parent.name)
    if package:
        return pytest.param(path, 50, id=path.stem, marks=needs_r(package))
    return pytest.param(path, 200, id=path.stem)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("path", "count"), [with_short_count(path) for path in sorted(STUDIES.glob("papers/*/*.yaml"))]
)
def test_the_last_cell_of_a_paper_agrees_with_its_record_in_a_short_run(path, count, monkeypatch):
    # Blocks change no number, and with users' code there would be dozens of files of a few replications each.
    monkeypatch.setattr(Work, "_cut", lambda _, stretch, total: [(stretch.start, stretch.stop)])
    design, name = design_of(path), path.relative_to(STUDIES).with_suffix("")
    manifest = design.manifest.model_copy(update={"tables": {}, "reference": None, "cells": design.manifest.cells[-1:]})
    methods = [method.model_copy(update={"replications": count}) for method in manifest.methods]
    short = replace(design, manifest=manifest.model_copy(update={"methods": methods}), cells=design.cells[-1:])
    ours = runner.run(short, Path("out"), runner.RunOptions(1), lambda _: "", quiet=True).summary
    both = ours.merge(summary(ROOT / "results/record" / name), on=[*KEY_COLUMNS, "measure"], suffixes=("", "_all"))
    both = both[both["measure"].isin(["coverage", "rejection_rate", "bias"])]
    error = both["mcse_all"] * (both["replications_all"] / count) ** 0.5
    assert len(both)
    assert ((both["value"] - both["value_all"]).abs() <= 4 * error + 1 / count).all()


def test_a_huge_count_in_a_reference_is_read_as_a_number():
    text = "table,statistic,distribution,n,method,measure,value,se,replications\n1,mean,d,10,m,coverage,0.9,,1e30\n"
    (cell,) = parse_published(text)
    assert int(cell.replications) == 10**30

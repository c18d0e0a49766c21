"""Names, digits, percentages and errors, and the layouts and notes of a table that goes into a paper."""

import csv
import io
import re
import shutil
import subprocess
import warnings
from pathlib import Path

import pytest
from helpers import cli, number, run, write
from hypothesis import given, settings
from hypothesis import strategies as st

import bootstudy
from bootstudy import InputError, StudyWarning, plots
from bootstudy.report.tables.precision import Number, shared_decimals
from bootstudy.report.text import escaping
from bootstudy.report.text.formulas import as_html, as_text, formula, with_formulas
from bootstudy.report.text.numbers import number_and_error
from bootstudy.spec.outputs.mathematics import fault_in

SMALL = {"n": [10, 20], "replications": 200, "resamples": 99, "distributions": {"chi": {"name": "chi2", "df": 4}}}
NAMES = {"coverage": "Hits", "bgvz": r"$\hat m$", "chi": r"$\chi^2_4$", "m=n": "whole", "n": r"$N_\mathrm{obs}$"}


def rows_of(results):
    """The header and the rows of the Markdown tables."""
    lines = [line for line in results.tables(format="markdown").splitlines() if line.startswith("|")]
    return [[field.strip() for field in line[1:-1].split("|")] for line in lines if ":--" not in line]


def with_table(**keys):
    table = {"rows": "method", "columns": "measure", "measures": ["coverage", "mean_length"]} | keys
    methods = [{"interval": "t"}, {"interval": "z", "sigma": 100, "label": "wide"}]
    return run(n=10, replications=1000, distributions="normal", methods=methods, tables={1: table})


@pytest.fixture(scope="module")
def named(tmp_path_factory):
    return run(
        tmp_path_factory.mktemp("named"),
        **SMALL,
        methods=[{"interval": "basic", "m": ["n/2", "n", "bgvz"]}, {"interval": "t", "label": "$5 & t"}],
        names=NAMES,
        tables={1: {"rows": "n", "columns": "m", "measures": "coverage"}},
    )


class TestNames:
    def test_each_format_has_its_own_notation(self, named):
        assert rows_of(named)[0] == ["N_obs", "m = n/2", "whole", "m̂", r"\$5 \& t"]
        assert "Hits: mean, χ²₄" in named.tables()
        latex = named.tables(format="latex")
        for source in (r"$\hat m$", r"Distribution: $\chi^2_4$.", r"$m$ = $n/2$", r"\$5 \& t", "Entries: Hits."):
            assert source in latex
        assert "χ<sup>2</sup><sub>4</sub>" in named._repr_html_()

    def test_csv_and_the_summary_keep_the_labels(self, named):
        (first, _) = csv.DictReader(io.StringIO(named.tables(format="csv")))
        assert (first["distribution"], first["measure"]) == ("chi", "coverage")
        assert float(first["m = bgvz"]) == number(named, "coverage", m="bgvz", n=10).value

    def test_figures_have_them(self, named):
        figure = plots.against_n(named)
        legend = [text.get_text().strip() for text in figure.legends[0].get_texts()]
        assert legend == ["basic ($m$ = $n/2$)", "basic (whole)", r"basic ($\hat m$)", r"\$5 & t"]
        assert (figure.axes[0].get_title(), figure.get_supylabel()) == (r"$\chi^2_4$", "Hits")

    def test_no_mark_of_a_formula_reaches_the_user(self, named, monkeypatch):
        monkeypatch.setattr("bootstudy.report.page.html.MAX_FIGURES", 2)
        outputs = [named.tables(format=form) for form in ("text", "markdown", "latex", "csv")]
        outputs += [named.report().read_text(encoding="utf-8"), cli("show", named.folder).stdout]
        assert not re.search("[\ufdd0-\ufdd2]", "".join(outputs))

    def test_by_default_they_are_words(self):
        methods = [{"interval": "bc"}, {"interval": "adjusted", "scheme": {"name": "dependent", "k": [2, 3]}}]
        table = {"rows": "scheme.k", "measures": ["miss_left", "mean_length"], "filter": {"n": 10}}
        header, *rows = rows_of(run(**SMALL, methods=methods, tables={1: table}))
        assert header == ["k", "Left miss rate", "Mean length"]
        assert [row[0] for row in rows] == ["BC", "2", "3"]

    def test_two_methods_with_one_name_are_still_told_apart(self):
        results = run(**SMALL, methods={"interval": ["t", "z"]}, names={"t": "Wald", "z": "Wald"})
        assert [row[1] for row in rows_of(results)[1:3]] == ["Wald (t)", "Wald (z)"]
        assert len(plots.against_n(results).legends[0].get_texts()) == 2

    @pytest.mark.parametrize(
        ("name", "message"),
        [
            (r"$\input{x}$", r"does not know the command \\input"),
            ("$x^{2$", "check its braces"),
            ("costs $5", "for the sign itself write"),
            ("$5%$", "% cannot stand in the mathematics"),
            ("$\theta$", "use single quotes"),
            (["a", "b"], "a name is text"),
            ("x" * 201, "from 1 to 200 characters"),
        ],
    )
    def test_a_name_that_cannot_be_set_is_refused(self, name, message):
        with pytest.raises(InputError, match=message):
            bootstudy.Study(**SMALL, methods={"interval": "t"}, names={"t": name})

    def test_a_key_that_names_nothing_draws_a_warning(self):
        with pytest.warns(StudyWarning, match="`names` has no effect.*did you mean 'coverage'"):
            bootstudy.Study(**SMALL, methods={"interval": "t"}, names={"covrage": "Hits"})

    def test_a_formula_that_no_spec_has_checked_stays_text(self):
        assert escaping.latex(formula(r"\input{x}")) == r"\textbackslash{}input\{x\}"

    @given(st.lists(st.sampled_from([*"${}_^\\x2<&é ", r"\hat", r"\frac", r"\sqrt", r"\mathrm", r"\chi", r"\le"])))
    @settings(max_examples=150)
    def test_any_name_can_be_written_in_every_format(self, tokens):
        name = with_formulas("".join(tokens))
        assert not re.search("[\ufdd0-\ufdd2]", as_text(name) + escaping.latex(name) + escaping.figure_text(name))
        assert "<" not in re.sub("</?su[bp]>", "", as_html(name.replace("&", "&amp;").replace("<", "&lt;")))

    @pytest.mark.skipif(shutil.which("pdflatex") is None, reason="needs LaTeX")
    def test_the_packages_that_the_source_names_suffice(self):
        names = {"t": r"$\mathbb{E} \leqslant θ$", "z": "m̂ and θ̃ at 5 ± 2, χ₄"}
        assert not fault_in(names["t"].strip("$"))
        source = run(**SMALL, methods={"interval": ["t", "z"]}, names=names).tables(format="latex")
        assert "U+" not in source
        packages = re.match(r"% Needs (.*)\.", source)[1]
        write(Path("p.tex"), rf"\documentclass{{article}}{packages}\begin{{document}}" + source + r"\end{document}")
        done = subprocess.run(["pdflatex", "-halt-on-error", "p.tex"], capture_output=True, stdin=subprocess.DEVNULL)
        assert done.returncode == 0, done.stdout[-1000:]


class TestLabels:
    PAIRED = ({"n": 10, "free": 3}, {"n": 20, "free": 7})

    def test_a_label_loses_the_factors_that_it_can_do_without(self):
        methods = {"interval": "t", "df": "free", "label": "mine"}
        table = {"rows": "method", "columns": "n", "measures": "coverage"}
        results = run(replications=50, factors=self.PAIRED, distributions="normal", methods=methods, tables={1: table})
        assert results.summary["method"].unique().tolist() == ["mine free=3", "mine free=7"]
        assert [row[0] for row in rows_of(results)] == ["Method", "mine"]
        assert len(plots.against_n(results).legends[0].get_texts()) == 1

    def test_and_keeps_those_that_tell_it_from_another(self):
        methods = {"interval": "t", "df": "free", "label": "mine"}
        tables = {1: {"rows": "method"}, 2: {"rows": "method", "filter": {"free": 7}}}
        results = run(
            n=9, replications=50, factors={"free": [3, 7]}, distributions="normal", methods=methods, tables=tables
        )
        labels = ["Method", "mine (free = 3)", "mine (free = 7)", "Method", "mine"]
        assert [row[0] for row in rows_of(results)] == labels
        assert "mean, normal, n = 9, free = 7" in results.tables("2")

    def test_a_factor_that_goes_with_a_row_makes_no_panels(self):
        factors = [{"spread": 1, "helper": 5}, {"spread": 2, "helper": 6}]
        distribution = {"d": {"name": "normal", "sd": "spread", "mean": "helper"}}
        spec = {"n": 9, "replications": 50, "factors": factors, "distributions": distribution}
        results = run(**spec, methods={"interval": "t"}, tables={1: {"rows": "spread"}})
        assert [row[0] for row in rows_of(results)] == ["spread", "1", "2"]

    def test_a_method_without_the_option_of_the_rows_stands_beside_each(self):
        methods = [{"interval": "t"}, {"interval": "percentile", "m": [5, 8], "scheme": ["iid", "subsample"]}]
        table = {"rows": ["m", "n"], "columns": "scheme", "measures": "coverage", "digits": 3, "errors": "none"}
        results = run(**SMALL, methods=methods, tables={1: table})
        header, *rows = rows_of(results)
        assert header == ["m", "n", "t", "iid", "subsample"]
        assert [float(row[2]) for row in rows] == 2 * [
            number(results, "coverage", method="t", n=n).value for n in (10, 20)
        ]

    def test_a_column_is_not_repeated_for_a_population_that_it_lacks(self):
        spec = {"n": 9, "replications": 50, "distributions": ["exponential", {"name": "gamma", "shape": [1, 3]}]}
        table = {"rows": "distribution.shape", "columns": ["distribution", "method"], "measures": "coverage"}
        _, *rows = rows_of(run(**spec, methods={"interval": "t"}, tables={1: table}))
        assert sum(bool(field) for row in rows for field in row[1:]) == 3

    def test_methods_that_differ_in_more_than_the_options_shown_are_named(self):
        methods = [{"interval": "t"}, {"interval": "basic", "m": 5}, {"interval": "percentile", "m": 8}]
        results = run(**SMALL, methods=methods, tables={1: {"rows": "m", "filter": {"n": 10}}})
        assert "percentile (m = 8)" in results.tables()
        rows = csv.DictReader(io.StringIO(results.tables(format="csv")))
        assert [row["method"] for row in rows] == ["t", "basic m=5", "percentile m=8"]

    def test_a_column_in_a_group_says_that_it_lacks_the_option(self):
        methods = [{"interval": "t"}, {"interval": "basic", "m": 5}]
        table = {"rows": "interval", "columns": ["measure", "m"], "measures": "coverage"}
        header = rows_of(run(**SMALL, methods=methods, tables={1: table}))[0]
        assert header == ["Interval", "Coverage, no m", "Coverage, m = 5"]

    def test_a_name_changes_no_label_that_the_user_wrote_and_no_number_in_a_note(self):
        methods = [
            {"test": "t", "null_value": 0},
            {"test": "t", "se": "jackknife", "null_value": 0, "label": "t by hand"},
        ]
        spec = {"n": 9, "replications": 50, "factors": {"d": [0, 1]}, "distributions": {"name": "normal", "mean": "d"}}
        results = run(**spec, methods=methods, names={"t": "Student", "d=0": "Size"})
        assert rows_of(results)[0] == ["d", "Student", "t by hand"]
        text = results.tables(format="markdown")
        assert "The value tested is 0." in text
        assert "is a size where d = 0." in text


class TestNumbers:
    def test_a_column_has_one_precision(self):
        (_, of_t, of_wide) = rows_of(with_table())
        assert re.fullmatch(r"0\.9\d\d \(0\.00\d\)", of_t[1])
        assert of_wide[1:] == ["1.000", f"{2 * 1.959964 * 100 / 10**0.5:.2f}"]

    def test_digits_and_percent(self):
        results = with_table(digits={"coverage": 1, "mean_length": 4}, percent="coverage")
        coverage, length = (number(results, name, method="t") for name in ("coverage", "mean_length"))
        header, of_t, _ = rows_of(results)
        assert header == ["Method", "Coverage (%)", "Mean length"]
        assert of_t[1] == f"{100 * coverage.value:.1f} ({100 * coverage.mcse:.1f})"
        assert of_t[2] == f"{length.value:.4f} ({length.mcse:.4f})"
        assert f",{coverage.value}," in results.tables(format="csv")

    def test_true_scales_the_rates_alone(self):
        _, _, of_wide = rows_of(with_table(per_mille=True, digits=0))
        assert of_wide[1:] == ["1000", "124"]

    def test_an_error_too_small_to_show_is_not_called_0(self):
        assert rows_of(with_table(digits=1))[1][1].endswith(r" (\<0.1)")

    def test_the_note_bounds_every_error(self):
        results = with_table(errors="note", measures="coverage")
        text = " ".join(results.tables().split())
        bound = float(re.search(r"standard errors are at most ([\d.]+)\.", text)[1])
        assert bound - 0.001 < number(results, "coverage", method="t").mcse <= bound
        assert "(0." not in text
        assert "standard errors" not in with_table(errors="none").tables()

    @pytest.mark.parametrize(
        ("keys", "message"),
        [
            ({"digits": -1}, "digits"),
            ({"digits": 13}, "12"),
            ({"digits": {"bias": 2}}, "unknown measure of this table 'bias'"),
            ({"percent": "covrage"}, "did you mean 'coverage'"),
            ({"percent": "coverage", "per_mille": "coverage"}, "listed twice"),
            ({"per_mille": "mean_length"}, "is no rate"),
            ({"digits": [1, 2]}, "one for each measure"),
            ({"errors": "footnote"}, "note"),
        ],
    )
    def test_bad_keys_are_refused(self, keys, message):
        with pytest.raises(InputError, match=message):
            with_table(**keys)

    @given(st.lists(st.tuples(st.floats(-1e20, 1e20), st.floats(0, 1e6)), min_size=1, max_size=6))
    def test_a_printed_number_is_its_value_rounded_and_a_clear_one_is_never_0(self, pairs):
        numbers = [Number(value, mcse, column=0) for value, mcse in pairs]
        all_decimals = shared_decimals(numbers, decimals_of_rate=None)
        assert len(set(all_decimals)) == 1
        for (value, mcse), decimals in zip(pairs, all_decimals, strict=True):
            text, _ = number_and_error(value, mcse, decimals)
            assert abs(float(text) - value) <= max(mcse, 0.06 * abs(value)) or abs(value) <= 2 * mcse


@pytest.mark.usefixtures("in_process")
def test_the_notes_of_a_table_concern_its_own_methods():
    def noisy(x):
        warnings.warn("take care", stacklevel=1)
        return x.mean()

    methods = [{"estimator": noisy}, {"interval": "percentile", "scheme": {"name": "dependent", "k": 2}}]
    methods.append({"interval": "t", "level": 0.8})
    tables = {1: {"filter": {"estimator": "noisy"}}, 2: {"filter": {"interval": "percentile"}}}
    tables |= {3: {"filter": {"interval": "t"}}, 4: {"filter": {"interval": "t"}, "measures": "truth"}}
    with pytest.warns(StudyWarning, match="take care"):
        results = run(**SMALL, methods=methods, tables=tables)
    phrases = ["take care", "percentile is too short", "level is 0.8"]
    found = [[phrase for phrase in phrases if phrase in results.tables(name, format="markdown")] for name in "1234"]
    assert found == [["take care"], ["percentile is too short"], ["level is 0.8"], []]


def test_a_long_table_goes_on_under_the_same_number_with_its_labels():
    table = {"title": "Long", "rows": ["distribution", "n"], "measures": "coverage"}
    spec = {"n": list(range(5, 55)), "replications": 5, "distributions": "normal", "methods": {"interval": "t"}}
    first, second = run(**spec, tables={1: table}).tables(format="latex").split(r"\begin{table}")[1:]
    assert r"\caption{Long}\label{tab:study-1}" in first
    assert r"\addtocounter{table}{-1}\caption[]{Long (continued)}" in second
    assert "\nnormal & " in second
    assert re.findall(r" & (\d+) & ", first + second) == [str(n) for n in range(5, 55)]

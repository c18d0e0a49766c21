"""Print Table 2.2 of Thunarf (2009), the classes of the chi-squared test at n = 100, beside the published values."""

import sys
from pathlib import Path

from bootstudy.methods.selection.criteria import CLASS_RULES
from bootstudy.report.text.layout import text_grid
from bootstudy.results.published import read_published

N, PARAMETERS = 100, 2
RULES = {"mann_wald": "Mann and Wald", "moore": "Moore", "greenwood_nikulin": "Greenwood and Nikulin"}


def main() -> int:
    cells = read_published(Path(__file__).parents[1] / "studies/thunarf2009/published.csv")
    published = {(cell.method, cell.measure): cell for cell in cells if cell.table == "2.2"}
    lines = [["Formula", "k", "e_i", "df"]]
    agreeing = 0
    for rule, name in RULES.items():
        k = CLASS_RULES[rule](N)
        ours = {"classes": k, "expected_per_class": N / k, "degrees_of_freedom": k - 1 - PARAMETERS}
        line = [name]
        for measure, value in ours.items():
            cell = published[rule, measure]
            line.append(f"{value:.3g} [{cell.value}]")
            agreeing += abs(value - float(cell.value)) <= cell.last_digit / 2
        lines.append(line)
    print(f"Table 2.2. The classes of the chi-squared test at n = {N}\n")
    print(text_grid(lines, 1, 80))
    print(f"Published values are in square brackets. {agreeing} of {len(published)} of ours round to them.")
    return int(agreeing < len(published))


if __name__ == "__main__":
    sys.exit(main())

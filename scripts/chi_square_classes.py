"""Print Table 2.2 of Thunarf (2009), the classes of the chi-square test at n = 100, and hold it against the print."""

import sys
from pathlib import Path

from bootstudy.methods.selection.criteria import CLASS_RULES
from bootstudy.report.text.layout import text_grid
from bootstudy.results.published import read_published

N, PARAMETERS = 100, 2


def main() -> int:
    lines, misses = [["rule", "measure", "published", "ours"]], 0
    for cell in read_published(Path(__file__).parents[1] / "studies/thunarf2009/published.csv"):
        if cell.table == "2.2":
            k = CLASS_RULES[cell.method](N)
            ours = {"classes": k, "expected_per_class": N / k, "degrees_of_freedom": k - 1 - PARAMETERS}[cell.measure]
            lines.append([cell.method, cell.measure, cell.value, f"{ours:.3g}"])
            misses += abs(ours - float(cell.value)) > cell.last_digit / 2
    print(text_grid(lines, 2, 80))
    print(f"{len(lines) - 1 - misses} of {len(lines) - 1} cells round to the print.")
    return int(misses > 0)


if __name__ == "__main__":
    sys.exit(main())

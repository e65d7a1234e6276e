"""Compare a new solve with baseline.json and with the paper's trends.

Arguments are KEY=VALUE overrides, to see what a change would do.
"""

import json
import sys
from collections.abc import Iterator

from tests.regression.measure import BASELINE, HEADLINE, SCHEMES, Rates, quantities, solve


def checks(rates: Rates, baseline: dict[str, dict[str, float]]) -> Iterator[tuple[bool, str]]:
    """Yield, for each check, whether it passed and a line that describes it."""
    for name, value in quantities(rates).items():
        expected = baseline[name]["value"]
        tolerance = baseline[name]["tolerance"]
        passed = abs(value - expected) <= tolerance
        yield passed, f"{name:45} {value:8.3f}  baseline {expected:8.3f} ± {tolerance:.3f}"
    for point in HEADLINE:
        proposed, *others = (rates[point, scheme].mean() for scheme in SCHEMES)
        yield proposed > max(others), f"{point}: the proposed scheme is the best"
    growth = [rates["with_db", scheme].mean() - rates["L=7", scheme].mean() for scheme in SCHEMES]
    proposed, *others = growth
    yield (
        proposed > 2 * max(0, *others),
        f"L = 7 to 10: the proposed scheme gains {proposed:.2f} bit/s/Hz, "
        f"over twice the others' most, {max(others):.2f}",
    )


if __name__ == "__main__":
    stored = json.loads(BASELINE.read_text())["quantities"]
    results = list(checks(solve(sys.argv[1:]), stored))
    for passed, line in results:
        print("ok  " if passed else "FAIL", line)
    failed = sum(not passed for passed, _ in results)
    print(f"regression: {len(results) - failed} passed, {failed} failed")
    sys.exit(bool(failed))

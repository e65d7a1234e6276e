"""Compare a new solve with baseline.json and with the paper's trends.

Arguments are KEY=VALUE overrides, to see what a change would do.
"""

import json
import sys
from collections.abc import Iterator

from tests.regression.measure import BASELINE, HEADLINE, SCHEMES, Rates, quantities, solve


def checks(rates: Rates, baseline: dict[str, dict[str, float]]) -> Iterator[tuple[bool, str]]:
    for name, value in quantities(rates).items():
        expected, tolerance = baseline[name]["value"], baseline[name]["tolerance"]
        passed = abs(value - expected) <= tolerance
        yield passed, f"{name:45} {value:8.3f}  baseline {expected:8.3f} ± {tolerance:.3f}"
    for point in HEADLINE:
        proposed, *others = (rates[point, scheme].mean() for scheme in SCHEMES)
        yield proposed > max(others), f"{point}: the proposed scheme is the best"
    proposed, *others = (rates["with_db", s].mean() - rates["L=7", s].mean() for s in SCHEMES)
    yield (
        proposed > 2 * max(0, *others),
        f"L = 7 to 10: the proposed scheme gains {proposed:.2f} bit/s/Hz, "
        f"over twice the others' most, {max(others):.2f}",
    )


if __name__ == "__main__":
    results = list(checks(solve(sys.argv[1:]), json.loads(BASELINE.read_text())["quantities"]))
    for passed, line in results:
        print("ok  " if passed else "FAIL", line)
    failed = sum(not passed for passed, _ in results)
    print(f"regression: {len(results) - failed} passed, {failed} failed")
    sys.exit(bool(failed))

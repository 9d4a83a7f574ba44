"""More units than the time allows. The rate is blamed only where nothing else explains it."""

from collections.abc import Iterator, Sequence

from ....schemas.findings import Finding
from .evidence import Evidence, warning

# The topics that can raise a station's figures, the likeliest first. Their subject is the station.
CAUSES = (
    *("running_totals", "product_counters", "batches", "good_counts_have_scrap", "retests"),
    *("unread_cycle", "misspelt_product", "product_speeds", "work_in_breaks", "missing_states"),
)


def of_speed(evidence: Evidence, found: Sequence[Finding]) -> Iterator[Finding]:
    causes = {(finding.subject, finding.topic): finding.message for finding in found}
    for row in evidence.rows("too_fast"):
        station, oee, performance, days_over = row.values()
        cause = next(filter(None, (causes.get((station, topic)) for topic in CAUSES)), None)
        advice = (
            f"The likely cause: {cause}"
            if cause
            else ("Check its rate_per_hour, and whether its counts are cumulative.")
        )
        if oee > 1 + 1e-9 or days_over:
            message = (
                f"OEE of {station} is over 100 % on {days_over} day(s), and {100 * oee:.1f} % "
                f"over the window. {advice}"
            )
            yield warning("oee_over_100", station, message, oee)
        if performance and performance > 1.02 and oee <= 1 + 1e-9:
            message = f"{station} made {100 * performance:.1f} % of what its running time allows."
            yield warning("performance_over_100", station, f"{message} {advice}", performance)

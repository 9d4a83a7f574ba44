"""Plans that no line takes."""

from collections.abc import Iterator

from ....schemas.findings import Finding
from ....schemas.plant import Plant
from ....schemas.section import name_key, suggestion
from ...warehouse.store import Warehouse
from ...warehouse.views.plans import stored_plans


def of_plans(warehouse: Warehouse, plant: Plant) -> Iterator[Finding]:
    lines = {name_key(line.name): line.name for line in plant.lines}
    for name in sorted({plan.line for plan in stored_plans(warehouse)}):
        if name_key(name) not in lines:
            advice = suggestion(name, lines.values()) if lines else "Add it to [[lines]]."
            message = f"Plans name the unknown line '{name}', and have no forecast. {advice}"
            yield Finding("plan_line", "warning", name, message)

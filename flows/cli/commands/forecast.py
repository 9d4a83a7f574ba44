"""`plantkpi forecast`: whether a line will make a quantity in time. Nothing is stored."""

from datetime import date

from pydantic import ValidationError

from ....schemas.plans import Plan
from ....schemas.plant_file import ConfigError
from ....transforms.studies.study import study_plans
from ....transforms.zones import zone_named
from ...folder import PlantFolder
from ...publish.plan_words import plan_in_words
from ...refresh.last_window import latest_window, line_named
from ..terminal import out

_ASKED = "this quantity"


def forecast(
    folder: PlantFolder,
    line: str,
    quantity: float,
    due: date | None,
    start: date | None,
    product: str | None,
    is_alone: bool,
) -> int:
    plant = folder.read_plant()
    chosen = line_named(folder, plant, line, "forecast")
    try:
        asked = Plan(
            name=_ASKED, line=chosen.name, quantity=quantity, product=product, start=start, due=due
        )
    except ValidationError as error:
        first = error.errors()[0]
        cause = first["msg"].removeprefix("Value error, ").replace("Input ", "it ").rstrip(".")
        raise ConfigError(f"{''.join(f'--{key}: ' for key in first['loc'][:1])}{cause}.") from None
    plant = plant.model_copy(update={"plans": (*plant.plans, asked)})
    window = latest_window(folder, plant, chosen.name)
    rows = study_plans(chosen, window, asked=_ASKED, is_alone=is_alone).sort("sequence")
    row = rows.filter(plan=_ASKED).row(0, named=True)

    if window.shift_logs.times.is_empty() and window.shift_logs.output.is_empty():
        out.print(f"Line {chosen.name}, from declared values: no logs of it have been loaded.")
    else:
        out.print(f"Line {chosen.name}, from its logs up to {window.as_of}.")
    for sentence in plan_in_words(row, zone_named(plant.plant.timezone)):
        out.print(sentence)
    if {"open", "overdue"} & {*rows["plan_status"][: row["sequence"] - 1]}:
        out.print("It comes after the line's earlier plans. Add --alone to leave them out.")
    return 0

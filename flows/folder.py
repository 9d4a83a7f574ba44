"""A plant is a folder: plant.toml, its logs, and `out/`."""

import os
import re
import shlex
from dataclasses import dataclass
from pathlib import Path

from ..schemas.plant import Plant
from ..schemas.plant_file import ConfigError, parse_plant
from ..transforms.kpis.rates import rates


@dataclass(frozen=True)
class PlantFolder:
    root: Path

    @property
    def argument(self) -> str:
        """The folder as it is typed in a command."""
        name = str(self.root)
        if os.name != "nt":
            return shlex.quote(name)
        return name if re.fullmatch(r"[\w.:\\-]+", name) else f'"{name}"'

    @property
    def config(self) -> Path:
        return self.root / "plant.toml"

    @property
    def out(self) -> Path:
        return self.root / "out"

    @property
    def results(self) -> Path:
        return self.out / "results.duckdb"

    @property
    def parquet(self) -> Path:
        return self.out / "parquet"

    @property
    def report(self) -> Path:
        return self.out / "report.html"

    @property
    def warehouse(self) -> Path:
        return self.out / "warehouse.duckdb"

    @property
    def originals(self) -> Path:
        return self.out / "warehouse.originals"

    @property
    def scratch(self) -> Path:
        """What a refresh is still working on. Nothing in it outlives the refresh."""
        return self.out / ".work"

    @property
    def unfinished(self) -> Path:
        """Marks of work under way, which tell the next refresh what this one died over."""
        return self.out / ".unfinished"

    def read_plant(self) -> Plant:
        if self.root.is_file():
            raise ConfigError(f"{self.root} is a file. Name the plant's folder: {self.root.parent}")
        if "?" in (place := str(self.root.resolve()).removeprefix("\\\\?\\")):
            raise ConfigError(f"DuckDB cannot write under {place}. Take the ? out of the path.")
        try:
            content = self.config.read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            raise ConfigError(
                f"{self.config} does not exist. Name the plant's folder, or write the file with "
                f"`plantkpi init {self.argument}`."
            ) from None
        except OSError as error:
            raise ConfigError(f"{self.config} cannot be read: {error.strerror}.") from None
        plant = parse_plant(content, str(self.config))
        rates(plant)  # refuses [[rates]] that contradict each other
        return plant

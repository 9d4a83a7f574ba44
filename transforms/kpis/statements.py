"""The SQL under `sql/`. Each file opens by stating its grain."""

from importlib.resources import files


def statement(name: str) -> str:
    return (files(__package__) / f"sql/{name}.sql").read_text("utf-8")

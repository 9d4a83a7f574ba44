"""The SQL in `sql/`. Each file opens by stating its grain."""

from importlib.resources import files


def statement(name: str) -> str:
    return (files(__package__) / "sql" / f"{name}.sql").read_text("utf-8")

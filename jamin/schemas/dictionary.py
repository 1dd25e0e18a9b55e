"""The data dictionary. `python -m jamin.schemas.dictionary` prints docs/data-dictionary.md."""

from jamin.schemas.base import PERIOD_COLUMNS, dtypes, grain, key, meanings, unit_of
from jamin.schemas.outputs import PUBLISHED

_TYPES = {
    "String": "text",
    "Int64": "integer",
    "Float64": "number",
    "Boolean": "boolean",
    "Date": "date",
    "Datetime": "time",
}
_HEAD = """\
# Data dictionary

Generated from the schemas by `make dictionary`. Each table is `output/<name>.parquet`, and starts
with `period` (text, such as 2023Q4) and `period_end` (date).
"""


def dictionary() -> str:
    """Write the data dictionary, in Markdown, from the output tables' schemas."""
    parts = [_HEAD]
    for name, model in PUBLISHED.items():
        types = {column: _TYPES[str(kind.base_type())] for column, kind in dtypes(model).items()}
        rows = [
            f"| `{column}` | {types[column]} | {unit_of(column)} | {meaning} |"
            for column, meaning in meanings(model).items()
            if column not in PERIOD_COLUMNS
        ]
        about = f"## {name}\n\n{grain(model)} Key: `{', '.join(key(model))}`.\n"
        parts.append(
            "\n".join([about, "| Column | Type | Unit | Meaning |", "|---|---|---|---|", *rows, ""])
        )
    return "\n".join(parts)


if __name__ == "__main__":
    print(dictionary(), end="")

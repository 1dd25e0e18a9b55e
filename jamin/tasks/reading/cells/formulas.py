"""Cells that hold no value: errors, and formulas whose result was never worked out."""

from jamin.tasks.reading.base import Unreadable

# Stands in such a cell, so that no reader takes it for a blank or a zero.
UNCALCULATED = "#UNCALCULATED"
SAVE_FIRST = "Open the file in a spreadsheet program, recalculate it and save it"
NOT_CALCULATED = Unreadable("uncalculated", f"It has formulas with no stored result. {SAVE_FIRST}.")
# Stands in an error cell that does not say which error it has.
UNNAMED_ERROR = "#ERROR!"
# Such as #REF!, #DIV/0! and #NAME?. #N/A is not among them: it says that a value is missing.
ERROR = r"^(#[A-Z][A-Z_/0]+[!?]|#GETTING_DATA|Err:\d{3})$"

"""Work that the tests would otherwise repeat hundreds of times for the same answer."""

import pandera.polars as pa

from jamin.digests import digest


def validate_equal_tables_once():
    """Every distinct table still meets pandera, which costs more than most stages on a few rows."""
    validate, passed = pa.DataFrameSchema.validate, set()

    def remembering(schema, frame, **options):
        # jamin keeps its schemas for the life of the process, so an id is never used again.
        if (key := (id(schema), digest(frame))) not in passed:
            validate(schema, frame, **options)
            passed.add(key)
        return frame

    pa.DataFrameSchema.validate = remembering


def undrawn_report(period, tables, settings):
    """Where only the writing of the file matters, and drawing would be a third of each run."""
    return f"{period} {tables['premiums']['annual_premium_idr'].sum()}"

"""Work that the tests would repeat hundreds of times is done once for each distinct input."""

import pandera.polars as pa

from jamin.digests import digest
from jamin.tasks.reporting import report

_validate, _draw = pa.DataFrameSchema.validate, report.report
_passed, _drawn = {}, {}


def _validate_once(schema, frame, **options):
    if _passed.get(content := digest(frame)) is not schema:
        _validate(schema, frame, **options)
        _passed[content] = schema
    return frame


def _draw_once(*inputs):
    if (content := digest(inputs)) not in _drawn:
        _drawn[content] = _draw(*inputs)
    return _drawn[content]


def repeat_no_work():
    pa.DataFrameSchema.validate, report.report = _validate_once, _draw_once

"""The real data, read once for all the tests of a process."""

from functools import cache

from tests.support.stages import record_of_folders

REAL_SET = ("registry", "filings", "market")


@cache
def real_record(data, *more):
    return record_of_folders(*(data / folder for folder in (*REAL_SET, *more)))

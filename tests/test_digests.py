from datetime import date
from hashlib import sha256
from struct import pack

import polars as pl

from jamin.digests import lasting_digest


def test_a_stored_digest_is_of_the_values_bytes_and_of_nothing_that_a_library_chooses():
    rows = pl.DataFrame(
        {
            "name": ["é", None, ""],
            "car": [0.1, -0.0, 2.0],
            "day": [date(1970, 1, 2)] * 3,
            "idr": [2**62 + 1, -1, 0],
        }
    )
    parts = [
        pack(">q", 3),
        b"car 0" + pack("<3d", 0.1, 0.0, 2.0),
        b"day 0" + pack("<3q", 1, 1, 1),
        b"idr 0" + pack("<3q", 2**62 + 1, -1, 0),
        b"name 1" + bytes([0, 1, 0]) + "é\0".encode(),
    ]
    with_a_later_column = rows.with_columns(added=pl.lit(None, pl.String))
    assert lasting_digest(rows) == sha256(b"".join(parts)).hexdigest()
    assert lasting_digest(with_a_later_column) == lasting_digest(rows)

"""One identity for each bank, across its code, its ticker and the spellings of its name.

Banks are met in date order and an identity is never revised, so a later filing cannot change who
was who in an earlier period.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from difflib import get_close_matches

import polars as pl

from jamin.errors import JaminError
from jamin.schemas.inputs import IDENTIFIERS, NAMED_BY
from jamin.tasks.bank_names import name_key
from jamin.tasks.findings import Finding, some_of
from jamin.tasks.reading.base import how_to_state


def code_key(code: str) -> str:
    """Return a bank's code as it is compared: a number without leading zeros, or else capitals."""
    return (code.lstrip("0") or "0") if code.isdecimal() else code.upper()


class Unidentified(Exception):
    """The error that says why a row cannot be given to one bank."""


@dataclass
class Registry:
    """The banks met so far, and the codes, tickers and names by which each is known."""

    by_code: dict[str, str] = field(default_factory=dict)
    by_ticker: dict[str, str] = field(default_factory=dict)
    by_name: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    coded: set[str] = field(default_factory=set)
    listed: set[str] = field(default_factory=set)
    banks: set[str] = field(default_factory=set)

    def find(self, code: str | None, ticker: str | None, name: str | None) -> str | None:
        """Return the known bank that these identifiers mean, or None.

        Raise `Unidentified` if they contradict each other, or if the name fits several banks.
        """
        by_code = self.by_code.get(code_key(code)) if code else None
        by_ticker = self.by_ticker.get(ticker) if ticker else None
        if by_code and by_ticker and by_code != by_ticker:
            raise Unidentified(f"code {code} is bank {by_code}, but {ticker} is bank {by_ticker}")
        if code and not by_code and by_ticker in self.coded:
            raise Unidentified(f"{ticker} is bank {by_ticker}, not {code}")
        if found := by_code or by_ticker or self._misplaced(code, ticker, name):
            return found
        # Rural banks share names, so a name never joins banks with different codes or tickers.
        namesakes = {
            bank
            for bank in (self.by_name.get(name_key(name), ()) if name else ())
            if not (code and bank in self.coded) and not (ticker and bank in self.listed)
        }
        if len(namesakes) > 1:
            raise Unidentified(f"{name} could be any of the banks {some_of(sorted(namesakes))}")
        return next(iter(namesakes), None)

    def _misplaced(self, code: str | None, ticker: str | None, name: str | None) -> str | None:
        """Find a bank by a lone identifier in another's column: one headed "Bank" may hold any."""
        given = [text for text in (code, ticker, name) if text]
        if len(given) != 1:
            return None
        namesakes = self.by_name.get(name_key(code), set()) if code else set()
        by_name = next(iter(namesakes)) if len(namesakes) == 1 else None
        return (
            self.by_ticker.get(given[0].upper()) or self.by_code.get(code_key(given[0])) or by_name
        )

    def enrol(self, code: str | None, ticker: str | None, name: str | None) -> str:
        """Return the bank that these identifiers mean, adding it if it is new.

        A known bank that is given by two or more identifiers is known by all of them from then on.
        """
        bank = self.find(code, ticker, name)
        if bank and not (code and ticker) and not (name and (code or ticker)):
            return bank
        if not bank:
            bank = code or ticker or name or ""
            if bank in self.banks:
                raise Unidentified(f"{bank} already identifies another bank")
        self.banks.add(bank)
        if code:
            self.by_code[code_key(code)] = bank
            self.coded.add(bank)
        if ticker:
            self.by_ticker[ticker] = bank
            self.listed.add(bank)
        if name:
            self.by_name[name_key(name)].add(bank)
        return bank

    def aliases(self) -> pl.DataFrame:
        """Return one row for each key of a code, ticker or name, and bank that it stands for."""
        rows = [
            (key, bank) for known in (self.by_code, self.by_ticker) for key, bank in known.items()
        ]
        rows += [(key, bank) for key, banks in self.by_name.items() for bank in banks]
        schema = {"alias": pl.String, "bank_id": pl.String}
        return pl.DataFrame(rows, schema=schema, orient="row").unique().sort("alias", "bank_id")


def look_up(aliases: pl.DataFrame, texts: list[str]) -> dict[str, list[str]]:
    """Return the banks that each code, ticker or name stands for."""
    known = dict(aliases.group_by("alias").agg(pl.col("bank_id").sort()).iter_rows())
    ids = set(aliases["bank_id"])
    return {
        text: [text] if text in ids else known.get(code_key(text)) or known.get(name_key(text), [])
        for text in texts
    }


def identities_today(names: dict[str, str | None], aliases: pl.DataFrame) -> dict[str, str]:
    """Map each of some banks, given by an earlier id and name, to its id today if it has one.

    A bank first known by its ticker goes by its code once a registry arrives.
    """
    found = look_up(aliases, [*names, *filter(None, names.values())])
    matches = {bank: found[bank] or found.get(name or "", []) for bank, name in names.items()}
    # A namesake that is itself among them is another bank.
    return {
        bank: now[0]
        for bank, now in matches.items()
        if len(now) == 1 and (found[bank] or now[0] not in matches)
    }


def find_bank(text: str, aliases: pl.DataFrame, banks: pl.DataFrame) -> str:
    """Return the one of `banks` that a user's code, ticker or name stands for.

    If there is none or there are several, raise an error that lists the candidates.
    """
    shown = {
        bank: "  " + ", ".join(filter(None, (bank, *others)))
        for bank, *others in banks.select(IDENTIFIERS).iter_rows()
    }
    found = [bank for bank in look_up(aliases, [text])[text] if bank in shown]
    if len(found) == 1:
        return found[0]
    if found:
        raise JaminError(
            f"{text} names several banks. Give the code of one:", *map(shown.get, found)
        )
    keys = {alias.lower(): bank for alias, bank in aliases.iter_rows() if bank in shown}
    wanted = name_key(text).lower()
    close = [key for key in keys if wanted in key] + get_close_matches(wanted, keys, 5)
    suggested = list(dict.fromkeys(shown[keys[key]] for key in close))[:8]
    remedy = "Did you mean:" if suggested else "output/banks.parquet lists them."
    raise JaminError(f"No bank of that period is known as {text}. {remedy}", *suggested)


def _in_folder(path: str, name: str | None, registered: dict[str, str]) -> str:
    """The one bank of a banks table whose code or ticker is the name of a folder in `path`."""
    # BANK is a ticker, and "bank" only a word.
    folders = [part.upper() for part in path.split("/")[:-1] if part not in ("bank", "Bank")]
    banks = sorted({registered[folder] for folder in folders if folder in registered})
    if len(banks) != 1:
        cause = "The report names no bank"
        if name:
            cause = (
                f"The report is headed {name!r}, which may be a slogan: it has no legal form such "
                "as PT, and the banks table has no row with that name"
            )
        named = f", and its folders name {' and '.join(banks)}" if banks else ""
        raise Unidentified(f"{cause}{named}, so it was set aside")
    return banks[0]


def _how_to_state_bank(file: str) -> str:
    return how_to_state("bank", "CODE", file.rsplit("/", 1)[-1])


def _with_remedy(fault: Unidentified, row: dict[str, str]) -> str:
    if not row["path"]:
        return (
            f"{row['place']}: {fault}. Give the right bank_id; every row that names the bank this "
            "way was set aside."
        )
    add_row = " If that is the bank's name, add a row for it." if row["name"] else ""
    return (
        f"{fault}. Say whose it is: {_how_to_state_bank(row['file'])}, or keep it in a folder "
        f"named for the bank's code or ticker in a banks table.{add_row}"
    )


def identify(mentions: pl.DataFrame) -> tuple[pl.DataFrame, Registry, list[Finding]]:
    """Map each mention (identifiers, `seen`, `rank`, `file`, `place`) to its `bank`.

    Rank 0 is a registry, 1 a bank's own figures, and 2 a reference, as from a payment. A report
    with a `path` has no name, or one that may be a slogan. Such a name makes a new bank only if no
    banks table lists banks of its kind, rural or commercial.
    """
    given = pl.sum_horizontal(pl.col(IDENTIFIERS).is_not_null())
    order = ["seen", "rank", -given.cast(pl.Int64), pl.col("path").is_not_null(), *NAMED_BY]
    distinct = mentions.sort("seen", "rank", "file", "place").unique(NAMED_BY, keep="first")
    registry, banks, findings = Registry(), [], []
    registered: dict[str, str] = {}
    kinds_listed, by_folder = set(distinct.filter(rank=0)["is_rural"]), []
    distinct = distinct.sort(order, nulls_last=True)
    for row in distinct.iter_rows(named=True):
        names, known = [row[name] for name in IDENTIFIERS], len(registry.banks)
        day = None if row["seen"] == date.min else row["seen"]
        by_folder.append(False)
        try:
            may_be_new = row["name"] and row["is_rural"] not in kinds_listed
            if row["path"] and not (may_be_new or registry.find(*names)):
                bank, by_folder[-1] = _in_folder(row["path"], row["name"], registered), True
            else:
                bank = registry.enrol(*names)
            banks.append(bank)
        except Unidentified as fault:
            banks.append(None)  # type: ignore[arg-type]
            message = _with_remedy(fault, row)
            findings.append(
                Finding("error", "unidentified", message, row["file"], None, day, row["file_id"])
            )
            continue
        if row["rank"] == 0:
            registered |= {text.upper(): bank for text in names[:2] if text}
        if row["path"] and len(registry.banks) > known:
            message = (
                f"Its bank was taken to be {bank!r}, which has no legal form such as PT. If that "
                f"is a slogan or a brand, {_how_to_state_bank(row['file'])}."
            )
            findings.append(
                Finding("notice", "bare_name", message, row["file"], bank, day, row["file_id"])
            )
        if row["rank"] == 2 and len(registry.banks) > known:
            message = f"{row['place']}: no earlier input names bank {bank}. Check its spelling."
            findings.append(Finding("warning", "unknown_bank", message, row["file"], bank, day))
    mapping = distinct.select(
        *NAMED_BY,
        bank=pl.Series(banks, dtype=pl.String),
        is_by_folder=pl.Series(by_folder, dtype=pl.Boolean),
    )
    return mapping, registry, findings

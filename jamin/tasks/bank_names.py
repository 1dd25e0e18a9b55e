"""When two spellings of a bank's name are the same name."""

import re
from functools import lru_cache

from jamin.tasks.reading.base import words

_LEGAL_FORMS = re.compile(
    r"\b(p t|pt|p d|pd|tbk|terbuka|persero|perseroda|perumda|perseroan terbatas"
    r"|perusahaan (umum |perseroan )?daerah)\b"
)
# A law of 2023 renamed rural banks, and banks use the old, new and short forms side by side.
_RURAL = re.compile(r"\b(?:(?:b p r|bpr|bank (?:perkreditan|perekonomian|pembiayaan) rakyat)\b ?)+")
_SHARIA_RURAL = re.compile(r"\b(?:(?:bpr (?:syari ?ah|s)|bprs)\b ?)+")


@lru_cache(maxsize=1 << 16)
def name_key(name: str) -> str:
    """Reduce a bank's name to a key that ignores case, punctuation and legal form.

    PT Bank Perekonomian Rakyat Contoh and B.P.R. CONTOH have the same key.
    """
    short = _SHARIA_RURAL.sub("bprs ", _RURAL.sub("bpr ", words(name)))
    short = re.sub(r"\b(bank )?bpd\b", "bank pembangunan daerah", short)
    return _LEGAL_FORMS.sub("", short).replace(" ", "") or name

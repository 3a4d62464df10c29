"""The sex and the country that a title names in free text."""

import re

from geomixed.mortality.headers import _MEN, _WOMEN, sex_of
from geomixed.mortality.populations import _owners, known_code

SEX = re.compile(rf"\b(?:{'|'.join([*_WOMEN.split(), *_MEN.split()])}|both sexes)\b", re.IGNORECASE)
COMBINED = re.compile(r"\b(combined|together)\b", re.IGNORECASE)
EVERYONE = "total population"
SOURCE = re.compile(r"(sources?\b|©).*", re.IGNORECASE)  # A publisher's country is not the table's.
PROJECTED = re.compile(r"\bproject(ed|ions?)\b|\bAlternative [123I]+\b", re.IGNORECASE)
SHORT_NAMES = ("US", "USA", "UK")  # Other codes are also words.
MOST_WORDS = 8


def title_sex(title: str) -> str | None:
    sexes = {sex_of(word) for word in SEX.findall(title)}
    if (len(sexes) > 1 and COMBINED.search(title)) or (not sexes and EVERYONE in title.lower()):
        return "total"
    return sexes.pop() if len(sexes) == 1 else None


def title_country(title: str) -> str | None:
    """The code of the only country named; None if a state or province of it is named too."""
    words = re.findall(r"[^\W\d_]+(?:\.[A-Z]\b)*", SOURCE.sub("", title))
    countries, divided = set(), set()
    while words:
        # The longest name goes first: New Mexico is not Mexico, nor Guinea-Bissau Guinea.
        for length in range(min(MOST_WORDS, len(words)), 0, -1):
            name = " ".join(words[:length])
            is_name = name[0].isupper() and (len(name.replace(".", "")) > 3 or _is_short(name))
            if is_name and (known_code(name) or _owners(name)):
                countries.add(known_code(name))
                divided.update([] if known_code(name) else _owners(name))
                break
        words = words[length:]
    found = [code for code in countries if code]
    return found[0] if len(found) == 1 and found[0][:3] not in divided else None


def _is_short(name: str) -> bool:
    return name.replace(".", "") in SHORT_NAMES

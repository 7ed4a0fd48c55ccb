"""Which of a table's columns are the coordinates, the frame, the type and the id."""

import re
from collections.abc import Sequence

import numpy as np

from extracopularity_core._frontend import Array, Notes

from ..source import Options
from .numbers import Cells, is_blank, is_number, is_whole

_PIXELS = r"px|pix\w*|vox\w*|slices?"
_LENGTHS = (
    r"[µμunmc]m|microns?|(?:micro|nano|milli)met(?:er|re)s?|å|[aå]ng(?:str[oö]ms?)?|calibrated"
)
_UNIT = re.compile(
    rf"\s*[(\[{{]([^)\]}}]*)[)\]}}]"
    rf"|(?:[\s_/.-]+(?:in[ _])?|(?<=^[xyz])(?!m$))(m|{_LENGTHS}|{_PIXELS})$"
)
_POSITION = r"(?:pos(?:ition)?|coord(?:inate)?s?|centroid|(?:location)?cent(?:er|re)|loc(?:ation)?)"
_AXIS = ("{0}", f"{_POSITION}{{0}}|{{0}}{_POSITION}", "{0}[cmu0]|[cr]{0}")
_TITLES = {
    **{axis: tuple(form.format(axis) for form in _AXIS) for axis in "xyz"},
    "frame": (
        "frames?(?:id|n[or]|num(?:ber)?|index)?|imagenumber",
        "(?:time)?step|timepoint|snapshot",
        "t|time|positiont",
    ),
    "type": ("(?:particle|atom)?type", "species|kind"),
    "element": ("element|symbol",),
    "id": ("(?:particle|atom)?id(?:entifier)?", "particle|trackid"),
}
"""Each role's titles in lower-case letters and digits, the surest first."""
_MAYBE_Z = re.compile("slice|depth|height|plane|layer|z.+")
_TRACKPY = ["z", "y", "x", "mass"]
_ADVICE = "say which are which with --columns, such as --columns id,x,y,z or --columns x=2,y=3"


def _plain(title: str) -> str:
    return re.sub(r"[\W_]+", "", _UNIT.sub("", title.strip().lower()))


def _unit(title: str) -> str:
    found = _UNIT.search(title.strip().lower())
    unit = (found[1] or found[2] or "").strip() if found else ""
    return re.sub(f"^({_PIXELS})$", "px", re.sub("^([µμ]m|micro.*)$", "um", unit))


def _in_one_unit(titles: list[str], scaled: bool, notes: Notes) -> list[str]:
    """Blank all but one set of coordinates: the calibrated one, or pixels if they get a scale."""
    axes = {n: a for n, title in enumerate(titles) for a in "xyz" if _matches([title], a)}
    units = {n: _unit(titles[n]) for n in axes}
    sets = [{axes[n] for n in axes if units[n] == unit} for unit in units.values()]
    whole = [unit for unit, has in zip(units.values(), sets, strict=True) if has >= {"x", "y"}]
    if len(set(whole)) < 2:
        return titles

    def rank(unit: str) -> int:
        return 0 if re.fullmatch(f"m|units?|{_LENGTHS}", unit) else 2 if unit == "px" else 1

    best = (max if scaled else min)(sorted(whole, key=bool), key=rank)
    if set(axes.values()) > {axes[n] for n in axes if units[n] == best}:
        raise ValueError(f"it has x and y in two units, but z in only one; {_ADVICE}")
    kept = ["" if units.get(n, best) != best else title for n, title in enumerate(titles)]
    taken = ", ".join(titles[n] for n in _by_title(kept, "xyz", {}).values())
    others = ", ".join(titles[n] for n in sorted(axes, key=axes.__getitem__) if not kept[n])
    notes.add(
        "columns chosen",
        f"the coordinates are taken from the columns {taken}, not {others} (--columns)",
    )
    return kept


def _varies(words: Array) -> bool:
    return bool((words != words[0]).any()) and not is_blank(words)


def _matches(titles: Sequence[str], role: str) -> list[int]:
    plain = [_plain(title) for title in titles]
    for pattern in _TITLES[role]:
        if found := [n for n, title in enumerate(plain) if re.fullmatch(pattern, title)]:
            return [n for n in found if titles[n].strip().lower() == role] or found
    return []


def names_axes(titles: Sequence[str]) -> bool:
    """Tell whether some words could be the titles of a table of positions."""
    return bool(_matches(titles, "x") and _matches(titles, "y"))


def names_any_role(titles: Sequence[str]) -> bool:
    """Tell whether some words hold one that is a usual title."""
    return any(_matches(titles, role) for role in _TITLES)


def _by_title(titles: Sequence[str], roles: Sequence[str], taken: dict[str, int]) -> dict[str, int]:
    found = dict(taken)
    for role in roles:
        columns = [n for n in _matches(titles, role) if n not in taken.values()]
        if role not in taken and len(columns) > 1:
            both = " and ".join(repr(titles[n]) for n in columns[:2])
            raise ValueError(f"both {both} could be {role}; {_ADVICE}")
        if role not in taken and columns:
            found[role] = columns[0]
    return found


def _as_told(text: str, titles: Sequence[str], width: int) -> dict[str, int]:
    words = [word.strip() for word in (text.split(",") if "," in text else text.split())]
    lowered = [title.strip().lower() for title in titles]

    def column(word: str) -> int | None:
        if word in titles:
            return titles.index(word)
        if word.lower() in lowered:
            return lowered.index(word.lower())
        return int(word) - 1 if word.isdecimal() and 0 < int(word) <= width else None

    listed = [column(word) if word else None for word in words]
    picked = [n for n in listed if n is not None]
    if "=" in text:
        roles = {}
        for word in words:
            role, _, name = (part.strip() for part in word.partition("="))
            if role.lower() not in _TITLES:
                raise ValueError(f"--columns can set {', '.join(_TITLES)}, but not {role!r}")
            if (found := column(name or role)) is None:
                raise ValueError(f"it has no column {name or role!r}, which --columns names")
            roles[role.lower()] = found
    elif names_axes(words) and len(picked) == len(words):
        roles = {role: picked[n] for role, n in _by_title(words, list(_TITLES), {}).items()}
    elif names_axes(words):
        if len(words) > width:
            raise ValueError(f"--columns lists {len(words)} columns, but it has {width}")
        roles = _by_title(words, list(_TITLES), {})
        titles = [""] * len(words) + list(titles[len(words) :])
    elif len(picked) == len(words) and len(words) in (2, 3):
        roles = dict(zip("xyz", picked, strict=False))
    else:
        has = f"its titles are {', '.join(titles)}" if titles else f"it has {width} columns"
        raise ValueError(f"--columns {text} does not say where x and y are; {has}")
    if not {"x", "y"} <= set(roles) or len(set(roles.values())) < len(roles):
        raise ValueError("--columns must give x and y, and each column one meaning")
    return _by_title(titles, ("frame", "type", "element", "id"), roles)


def _by_content(columns: Sequence[Array]) -> dict[str, int]:
    numeric = [n for n, words in enumerate(columns) if any(is_number(str(w)) for w in words[:50])]
    text = [n for n, words in enumerate(columns) if n not in numeric and not is_blank(words)]
    whole = [is_whole(columns[n]) for n in numeric]
    if len(numeric) == 3 and not _varies(columns[numeric[2]]):
        whole.pop()  # one plane or one frame, which comes to the same
    counter = len(numeric) == 3 and all(whole) and len(columns[0]) > 3
    counter = counter and (np.diff(columns[numeric[0]].astype(float)) == 1).all()
    if len(numeric) not in (2, 3) or counter or (len(set(whole)) > 1 and len(whole) == 3):
        raise ValueError(f"its {len(columns)} columns have no titles; {_ADVICE}")
    roles = dict(zip("xyz", numeric, strict=False))
    return {**roles, "type": text[0]} if len(text) == 1 else roles


def _without_copies(cells: Cells) -> list[str]:
    """Return the titles, blank for a repeated column, as trackpy's frame is by its index."""
    titles = list(cells.titles)
    for n, title in enumerate(cells.titles):
        first = cells.titles.index(title)
        if first < n and (cells.columns[first] == cells.columns[n]).all():
            titles[n] = ""
    return titles


def find_roles(cells: Cells, options: Options, notes: Notes) -> dict[str, int]:
    """Return the column of each role that has one."""
    titles = _without_copies(cells)
    if options.columns is not None:
        return _as_told(options.columns, titles, len(cells.columns))
    if not titles:
        roles = _by_content(cells.columns)
        axes = ", ".join(axis for axis in "xyz" if axis in roles)
        notes.add(
            "no titles",
            f"the columns have no titles, and the numbers are taken for {axes} (--columns)",
            axes,
        )
        return roles
    if not names_axes(titles):
        raise ValueError(f"its columns ({', '.join(titles)[:200]}) name no x and y; {_ADVICE}")
    titles = _in_one_unit(titles, options.scale is not None, notes)
    roles = _by_title(titles, list(_TITLES), {})
    for n, title in enumerate(titles):
        doubtful = "z" not in roles and _MAYBE_Z.fullmatch(_plain(title))
        if doubtful and n not in roles.values() and _varies(cells.columns[n]):
            if _plain(title) == "slice" and "frame" not in roles:
                raise ValueError(f"{title!r} could be z or the frame; {_ADVICE}")
            notes.add(
                "not z", f"the column {title!r} is not taken for z; --columns can make it so", title
            )
    units = {_unit(titles[roles[axis]]) for axis in "xyz" if axis in roles}
    if options.scale is not None:
        if "px" not in units and "" not in units:
            notes.add(
                "scaled twice", f"--scale multiplies coordinates that are in {min(units)} already"
            )
    elif len(units - {""}) > 1:
        raise ValueError(
            "its coordinates have different units; --scale converts them, and --columns takes "
            "them as they are"
        )
    elif len(units) > 1:
        notes.add(
            "no unit", f"a coordinate has no unit, and is taken to be in {max(units)} too (--scale)"
        )
    elif "z" in roles and (
        "px" in units or (units == {""} and titles[roles["z"] :][:4] == _TRACKPY)
    ):
        notes.add(
            "pixels", "the coordinates seem to be pixels; unless those are cubes, give --scale"
        )
    return roles

"""Notes are merged and dropped by their kind, whatever their words."""

import pickle

import numpy as np
import pytest
from hosts import universe

import extracopularity_core as xc
from extracopularity_core._frontend import Note, NoteLog, Notes
from mdanalysis_plugin import Extracopularity


def test_a_kind_is_told_once_for_each_thing_that_it_is_about():
    notes = Notes()
    for note in [("a", "first"), ("a", "second"), ("b", "first"), ("a", "third", "x")]:
        notes.add(*note)
    assert notes == [Note("a", "first"), Note("b", "first"), Note("a", "third", "x")]
    notes.drop("a")
    assert notes == [Note("b", "first")]


def test_the_parts_of_a_run_merge_by_kind():
    early, late = NoteLog(), NoteLog()
    early.add(3, [Note("shell", "it is shallow"), Note("pair", "1-1 is odd", "1-1")])
    late.add(7, [Note("shell", "in other words"), Note("pair", "1-2 is odd", "1-2")])
    assert [note.text for note in (early + pickle.loads(pickle.dumps(late))).merged()] == [
        "frame 3 and 1 more: it is shallow (the details are those of frame 3)",
        "frame 3: 1-1 is odd",
        "frame 7: 1-2 is odd",
    ]


def test_the_pickle_of_a_failed_run_still_opens():
    """This is a released `NoteLog` with one note, under each module name that it has had."""
    state = b"\nNoteLog\n)\x81(dV_kinds\n(dVa\n(Va 1\nI0\nI1\ntssb."
    for module in (b"_notes", b"_frontend.notes"):
        log = pickle.loads(b"cextracopularity_core." + module + state)
        assert vars(log) == {"_kinds": {"a": ("a 1", 0, 1)}}


def test_notes_about_numbered_types_are_not_taken_for_one():
    rng, lattice = np.random.default_rng(0), np.indices((16, 16, 16)).reshape(3, -1).T
    blurred = 3 * rng.normal(lattice, 0.16)[rng.choice([True, False], len(lattice))]
    atoms = universe([np.vstack([blurred, blurred + 22.5])], 48 * np.eye(3)).atoms
    atoms.universe.add_TopologyAttr("types", np.repeat(["1", "2"], len(blurred)))
    with pytest.warns(xc.NeighborWarning) as caught:
        Extracopularity(atoms, 4.0, partials=True).run()
    told = {str(warning.message).partition(" g(r)")[0] for warning in caught}
    assert told >= {f"frame 0: the first minimum of the {pair}" for pair in ("1-1", "2-2")}

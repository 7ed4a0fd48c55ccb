"""Every output is whole or absent. A limit on the size of files stands for the full disk."""

import os
import resource
from contextlib import contextmanager
from pathlib import Path

import formats
import pytest
from hosts import universe
from systems import cubic

from mdanalysis_plugin import Extracopularity

FILES = [("-o", name) for name in ("a.dump", "a.xyz.gz", "a.csv", "a.npz", "a.cif")]
FIGURES = [("--plot", f"a.{kind}") for kind in ("png", "pdf", "svg")]
RENDERS = [("--render", f"a.{kind}") for kind in ("png", "mp4", "mov", "avi", "gif")]


@contextmanager
def room_for(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize(("flag", "name"), [*FILES, *FIGURES, *RENDERS])
def test_the_old_output_survives_and_one_line_names_it(flag, name, analyze, refused, request):
    crystal = name.endswith("cif")
    frames = (formats.dump(*cubic("fcc", 4 if crystal else 2, 0.02, n), step=n) for n in range(2))
    words = [formats.write("in.dump", "".join(frames)), flag, name, *["--crystals"] * crystal]
    if flag == "--render":
        request.getfixturevalue("vulkan")
        words += ["--size", "200x160"]
    Path(name).touch(0o604)
    analyze(*words)
    whole = Path(name).read_bytes()
    assert Path(name).stat().st_mode & 0o777 == 0o604
    for size in (len(whole) * 2 // 3, len(whole) - 20):
        with room_for(size):
            line = refused(*words)
        assert f"cannot write {name}: " in line
        assert (Path(name).read_bytes(), sorted(os.listdir())) == (whole, [name, "in.dump"])


def test_the_class_names_its_outputs_too():
    atoms = universe([cubic()[0]], cubic()[1]).atoms
    analysis = Extracopularity(atoms).run()
    with room_for(500):
        with pytest.raises(OSError, match=r"cannot write a\.pdb: "):
            analysis.write_pdb("a.pdb")
        with pytest.raises(OSError, match=r"cannot write a\.npy: "):
            Extracopularity(atoms, store="a.npy").run()
    assert os.listdir() == []

"""Record a release: `python tests/released/record.py NAME`, with that release installed.

A record stands for users' programs and saved files, so it is never made again or edited.
"""

import json
import pickle
import shutil
import sys
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np


def write_json(path, found):
    if isinstance(found, dict):  # one line for each entry
        lines = (f"{json.dumps(key)}: {json.dumps(found[key])}" for key in sorted(found))
        text = "{\n" + ",\n".join(lines) + "\n}"
    else:
        text = json.dumps(found, indent=0)
    path.write_text(text + "\n")


def record_first(folder):
    import surface

    for part in ("names", "flags", "traits", "modifier_outputs", "reports"):
        write_json(folder / f"{part}.json", getattr(surface, part)())
    np.savez_compressed(folder / "results.npz", **surface.results())
    return surface.objects() | surface.analyses()


def record_added(folder, added, reports, arrays, session):
    import ovito
    from warm_and_mixed import contents

    write_json(folder / reports, added.reports())
    lines, saved = added.pipelines(), added.objects() | added.analyses()
    outputs = {name: added.outputs(line) for name, line in lines.items()}
    np.savez_compressed(folder / arrays, **contents({**saved, "session": outputs}))
    for line in lines.values():
        line.add_to_scene()
    ovito.scene.save(session)
    del ovito.scene.pipelines[:]
    return saved


def record(folder):
    import grains_and_soft_matter as third
    import warm_and_mixed as second

    folder.mkdir()
    with TemporaryDirectory() as scratch, chdir(scratch):
        saved = record_first(folder)
        saved |= record_added(
            folder, second, "warm_and_mixed.json", "contents.npz", "session.ovito"
        )
        saved |= record_added(folder, third, "grains.json", "grains-contents.npz", "grains.ovito")
        for name, value in saved.items():
            (folder / f"{name}.pickle").write_bytes(pickle.dumps(value))
        for path in Path().iterdir():
            if path.suffix in (".npz", ".npy", ".ovito"):
                shutil.copy(path, folder)


if __name__ == "__main__":
    here = Path(__file__).absolute().parent
    sys.path.append(str(here.parent))
    record(here / sys.argv[1])

"""Pictures and movies of the particles, drawn by OVITO."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from extracopularity_core._frontend import (
    COLUMNS,
    Legend,
    Row,
    color_range,
    reference_values,
    writing,
)

from .._read import scratch_folder, using_scratch
from .._run import Outcome
from .._startup import require_ovito
from .movies import check_movie
from .scene import camera, coloring, shown

_MOVIES = (".mp4", ".avi", ".mov", ".gif")
_OBLIQUE = (0.8, -1.6, 0.7)


@contextmanager
def _on_stage(pipeline: Any) -> Iterator[None]:
    pipeline.add_to_scene()
    try:
        yield
    except RuntimeError as error:
        cause = str(error).split(". ")[0]
        if "Vulkan" in str(error):
            cause += "; on Debian or Ubuntu install libvulkan1 and mesa-vulkan-drivers"
        raise ValueError(f"cannot render: {cause}") from None
    finally:
        pipeline.remove_from_scene()


def _renderer() -> Any:
    """Before 3.16 the default is OpenGL, which aborts the process if there is no display."""
    import ovito
    from ovito.vis import TachyonRenderer

    return TachyonRenderer() if ovito.version < (3, 16) else None


class Renderer:
    """Collects frames on disk and draws them at the end, all on one colour range."""

    def __init__(self, args: Namespace, folder: Path) -> None:
        suffix = Path(args.render).suffix.lower()
        if suffix not in (".png", *_MOVIES):
            raise ValueError(
                f"cannot render {args.render}: its name must end in .png, {', '.join(_MOVIES)}"
            )
        require_ovito()
        from ovito.data import DataCollection
        from ovito.pipeline import Pipeline, StaticSource
        from ovito.vis import Viewport

        with _on_stage(Pipeline(source=StaticSource(data=DataCollection()))):
            Viewport().render_image((8, 8), renderer=_renderer())  # fail before the analysis
        self._args, self._folder, self._movie = args, folder, suffix != ".png"
        self._grains: list[list[Row]] = []
        self._samples: list[Any] = []
        self._corners: list[Any] = []
        self._spacing, self._camera = 1.0, np.eye(3)
        self._marks: dict[str, float] = {}

    def add(self, outcome: Outcome) -> None:
        """Keep a frame, if it is to be drawn."""
        if outcome.particles is None or (self._samples and not self._movie):
            return
        if outcome.spacing is not None:
            self._spacing, flat = outcome.spacing, outcome.summary["dimensions"] == 2
            self._camera = camera(self._args, flat, _OBLIQUE)
            self._marks = reference_values(outcome.xdf)
        positions, values, framed = shown(outcome.particles, self._args, self._spacing)
        uncut = outcome.particles.columns[COLUMNS[coloring(self._args).column].name]
        with using_scratch():
            name = f"{len(self._samples)}.npz"
            np.savez(self._folder / name, positions=positions, values=values, uncut=uncut)
        self._grains.append(outcome.summary.get("grains", []))
        self._samples.append(np.quantile(values, np.linspace(0, 1, 101)) if len(values) else values)
        if len(framed):
            seen = framed @ self._camera.T
            self._corners += [seen.min(axis=0), seen.max(axis=0)]

    def _legend(self, frame: int, limits: tuple[float, float]) -> Legend:
        with np.load(self._folder / f"{frame}.npz") as kept:
            about = kept["uncut"], self._grains[frame], limits, self._marks
        return coloring(self._args).legend(*about, not self._args.no_normalize)

    def _viewport(self, size: tuple[int, int], legends: list[Legend]) -> Any:
        from ovito.vis import PythonViewportOverlay, Viewport, ViewportOverlayInterface

        from ovito_modifier._frontend import draw_legend, legend_room

        class Legends(ViewportOverlayInterface):
            def render(self, canvas: Any, *, frame: int, **kwargs: Any) -> None:
                draw_legend(canvas, legends[frame])

        camera, aspect = self._camera, size[0] / size[1]
        low, high = np.min(self._corners, axis=0), np.max(self._corners, axis=0)
        width, height, depth = high - low + self._spacing
        sampled = legends[:: len(legends) // 10 + 1]
        room = aspect * min(max(legend_room(legend, size) for legend in sampled), 0.6)
        half_height = 0.53 * max(height, width / (aspect - room))
        shift = np.array([half_height * room, 0, depth])
        view = Viewport(
            type=Viewport.Type.Ortho,
            camera_dir=tuple(-camera[2]),
            camera_up=tuple(camera[1]),
            camera_pos=tuple(((low + high) / 2 + shift) @ camera),
            fov=half_height,
        )
        view.overlays.append(PythonViewportOverlay(delegate=Legends()))
        return view

    def save(self, path: Path, description: str) -> None:
        """Draw what was kept."""
        from ovito.modifiers import ColorCodingModifier
        from ovito.pipeline import Pipeline, PipelineSourceInterface, PythonSource
        from ovito.qt_compat import QtCore
        from ovito.vis import ParticlesVis

        if not self._corners:
            raise ValueError("cannot render: there are no particles to draw")
        folder, grains, count = self._folder, self._grains, len(self._samples)
        vis, palette = ParticlesVis(radius=0.53 * self._spacing), coloring(self._args).palette
        low, high = self._args.color_range or color_range(self._samples)

        class Frames(PipelineSourceInterface):
            def compute_trajectory_length(self, **kwargs: Any) -> int:
                return count

            def create(self, data: Any, *, frame: int, **kwargs: Any) -> None:
                del data.objects[:]
                with np.load(folder / f"{frame}.npz") as kept:
                    particles = data.create_particles(count=len(kept["values"]))
                    particles.create_property("Position", data=kept["positions"])
                    if palette:
                        colors = np.array([swatch.color for swatch in palette(grains[frame])])
                        particles.create_property("Color", data=colors[kept["values"]])
                    else:
                        particles.create_property("Value", data=kept["values"])
                particles.vis = vis

        pipeline = Pipeline(source=PythonSource(delegate=Frames()))
        if not palette:
            coding = ColorCodingModifier(property="Value", start_value=low, end_value=high)
            coding.gradient = ColorCodingModifier.Viridis()
            pipeline.modifiers.append(coding)
        size = self._args.size or (1000, 800)
        with _on_stage(pipeline):
            view = self._viewport(size, [self._legend(n, (low, high)) for n in range(count)])
            if self._movie:
                even = size[0] // 2 * 2, size[1] // 2 * 2  # as video codecs need
                timing = {"fps": 5 if count < 50 else 25, "range": (0, count - 1)}
                view.render_anim(str(path), even, renderer=_renderer(), **timing)
                check_movie(self._args.render, path)
                return
            image = view.render_image(size, renderer=_renderer())
            image.setText("Description", description)
        drawn = QtCore.QBuffer()  # Qt does not notice if the end of a file is lost
        image.save(drawn, "PNG")
        with writing(self._args.render):
            path.write_bytes(drawn.data().data())


@contextmanager
def open_renderer(args: Namespace) -> Iterator[Renderer]:
    """Yield a renderer, after proving that OVITO can draw on this machine."""
    with scratch_folder() as folder:
        yield Renderer(args, folder)

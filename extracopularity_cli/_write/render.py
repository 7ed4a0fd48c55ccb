"""Pictures and movies of the particles, drawn by OVITO."""

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from extracopularity_core._frontend import COLUMNS, Swatch, color_range, commonest, writing

from .._read import scratch_folder, using_scratch
from .._run import Outcome
from .._startup import require_ovito
from .movies import check_movie
from .scene import camera, coloring, shown

_MOVIES = (".mp4", ".avi", ".mov", ".gif")
_OBLIQUE = (0.8, -1.6, 0.7)
_LEGEND_WIDTH = 0.25
"""As a share of the picture's shorter side."""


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
        self._name = COLUMNS[coloring(args).column].name
        self._samples: list[Any] = []
        self._corners: list[Any] = []
        self._spacing, self._camera = 1.0, np.eye(3)
        self._swatches, self._counts = list[Swatch](), np.zeros(0, int)

    def add(self, outcome: Outcome) -> None:
        """Keep a frame, if it is to be drawn."""
        if outcome.particles is None or (self._samples and not self._movie):
            return
        if outcome.spacing is not None:
            self._spacing, flat = outcome.spacing, outcome.summary["dimensions"] == 2
            self._camera = camera(self._args, flat, _OBLIQUE)
        positions, values, framed = shown(outcome.particles, self._args, self._spacing)
        with using_scratch():
            np.savez(self._folder / f"{len(self._samples)}.npz", positions=positions, values=values)
        if palette := coloring(self._args).palette:
            swatches = palette(outcome.summary.get("grains", ()))
            for n, swatch in enumerate(swatches):
                if self._samples and self._swatches[n : n + 1] != [swatch]:  # it is numbered anew
                    self._swatches[n : n + 1] = [swatch._replace(label=str(n))]
            self._swatches = self._swatches or swatches
            self._samples.append(np.unique(values))
            self._counts = np.bincount(np.concatenate(self._samples))
        else:
            self._samples.append(
                np.quantile(values, np.linspace(0, 1, 101)) if len(values) else values
            )
        if len(framed):
            seen = framed @ self._camera.T
            self._corners += [seen.min(axis=0), seen.max(axis=0)]

    def _viewport(self, size: tuple[int, int], source: dict[str, Any]) -> Any:
        from ovito.qt_compat import QtCore
        from ovito.vis import ColorLegendOverlay, Viewport

        camera, aspect = self._camera, size[0] / size[1]
        low, high = np.min(self._corners, axis=0), np.max(self._corners, axis=0)
        width, height, depth = high - low + self._spacing
        scale = min(aspect, 1)  # OVITO sizes a legend by the picture's height
        room = scale * _LEGEND_WIDTH * (2 if self._swatches else 1)
        half_height = 0.53 * max(height, width / (aspect - room))
        shift = np.array([half_height * room, 0, depth])
        view = Viewport(
            type=Viewport.Type.Ortho,
            camera_dir=tuple(-camera[2]),
            camera_up=tuple(camera[1]),
            camera_pos=tuple(((low + high) / 2 + shift) @ camera),
            fov=half_height,
        )
        legend = ColorLegendOverlay(
            **source,
            alignment=QtCore.Qt.AlignmentFlag.AlignRight | QtCore.Qt.AlignmentFlag.AlignVCenter,
            orientation=QtCore.Qt.Orientation.Vertical,
            rotate_title=True,
            legend_size=0.6 * scale,
            aspect_ratio=16,
            font_size=0.055,
            label_size=0.85,
            offset_x=-0.04 * scale / aspect,
            ticks_enabled=True,
        )
        if self._swatches:
            legend.legend_size = 0.045 * scale * len(commonest(self._counts))
            legend.aspect_ratio = legend.legend_size / (0.045 * scale)
            legend.font_size, legend.label_size = 0.025 * scale / legend.legend_size, 1.0
        words = "caption" if hasattr(legend, "caption") else "title"  # as older versions call it
        caption = coloring(self._args).caption(not self._args.no_normalize)
        setattr(legend, words, " " if self._swatches else caption)
        view.overlays.append(legend)
        return view

    def save(self, path: Path, description: str) -> None:
        """Draw what was kept."""
        from ovito.modifiers import ColorByTypeModifier, ColorCodingModifier
        from ovito.pipeline import Pipeline, PipelineSourceInterface, PythonSource
        from ovito.qt_compat import QtCore
        from ovito.vis import ParticlesVis

        from ovito_modifier._frontend import name_types

        if not self._corners:
            raise ValueError("cannot render: there are no particles to draw")
        folder, name, count = self._folder, self._name, len(self._samples)
        vis, named, counts = ParticlesVis(radius=0.53 * self._spacing), self._swatches, self._counts

        class Frames(PipelineSourceInterface):
            def compute_trajectory_length(self, **kwargs: Any) -> int:
                return count

            def create(self, data: Any, *, frame: int, **kwargs: Any) -> None:
                del data.objects[:]
                with np.load(folder / f"{frame}.npz") as kept:
                    particles = data.create_particles(count=len(kept["values"]))
                    particles.create_property("Position", data=kept["positions"])
                    values = kept["values"].astype(np.int32 if named else float)
                    name_types(particles.create_property(name, data=values), named, counts)
                particles.vis = vis

        pipeline = Pipeline(source=PythonSource(delegate=Frames()))
        if named:
            coding = ColorByTypeModifier(property=name)
            source = {"pipeline": pipeline, "property": f"particles/{name}"}
        else:
            low, high = self._args.color_range or color_range(self._samples)
            viridis = ColorCodingModifier.Viridis()
            coding = ColorCodingModifier(
                property=name, gradient=viridis, start_value=low, end_value=high
            )
            source = {"modifier": coding}
        pipeline.modifiers.append(coding)
        size = self._args.size or (1000, 800)
        with _on_stage(pipeline):
            view = self._viewport(size, source)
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

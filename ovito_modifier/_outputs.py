"""Results of the core, turned into OVITO data objects."""

from typing import Any

import numpy as np
from ovito.data import DataTable, ElementType, SimulationCell, VoxelGrid

import extracopularity_core as xc
from extracopularity_core._frontend import (
    COLORINGS,
    COLUMNS,
    TABLES,
    Floats,
    Frame,
    Heading,
    Ints,
    as_text,
    field_grid,
    frame_figures,
    frame_tables,
    geometry_palette,
    particle_results,
    undirected_bonds,
)

from ._data import name_types

EVALUATED = "ExtracopularityEvaluated"
_TABLE_SIZES = (32, 128, 1000)
"""The XDF table has columns up to the first of these k that no particle exceeds."""


def attributes(frame: Frame) -> dict[str, Any]:
    """Return the frame's figures, by the part of their attributes' names after the modifier's."""
    found: dict[str, Any] = dict(frame_figures(frame), dimensions=frame.system.space.dimensions)
    for name, rows in frame_tables(frame).items():
        table = TABLES[name]
        for row in rows if table.labels else ():
            label = "-".join(row[key] for key in table.labels)
            for key in table.fields:
                found[f"{name}.{label}.{key}"] = np.nan if row[key] is None else row[key]
    if frame.order.geometry is not None:
        counts = zip(xc.GEOMETRIES, _geometry_counts(frame).tolist(), strict=True)
        found |= {f"counts.{name.replace(' ', '_')}": count for name, count in counts}
    return found


def _geometry_counts(frame: Frame) -> Ints:
    assert frame.order.geometry is not None
    return np.bincount(frame.order.geometry, minlength=len(xc.GEOMETRIES))


def add_properties(data: Any, frame: Frame, chosen: Ints, suffix: str, color_by: str) -> None:
    """Attach the per-particle results; particles that were not chosen get zeros.

    The types of a property have the colours of `color_by` if that uses it, and else their own.
    """
    colorings = COLORINGS | {c.column: c for name, c in COLORINGS.items() if name == color_by}
    for name in (EVALUATED, *(column.name for column in COLUMNS.values())):
        for stale in {name + suffix, (name + suffix).lower()} & set(data.particles.keys()):
            del data.particles_[stale]  # left by another instance, or read from an exported file
    evaluated = np.zeros(data.particles.count, np.int32)
    evaluated[chosen] = 1
    data.particles_.create_property(EVALUATED + suffix, dtype=np.int32, data=evaluated)
    for key, values in particle_results(frame).items():
        everyone = np.zeros(data.particles.count, COLUMNS[key].dtype)
        everyone[chosen] = frame.onto_atoms(values)
        name = COLUMNS[key].name + suffix
        created = data.particles_.create_property(name, dtype=everyone.dtype, data=everyone)
        if key in colorings and (palette := colorings[key].palette):
            name_types(created, palette(frame_tables(frame).get("grains", ())), np.bincount(values))


def move_particles(data: Any, frame: Frame, chosen: Ints) -> None:
    """Put the particles where denoising left them."""
    assert frame.moves is not None
    positions = np.array(data.particles.positions)
    positions[chosen] += frame.onto_atoms(frame.moves)
    data.particles_.positions_[...] = positions


def add_geometry_table(data: Any, frame: Frame, suffix: str) -> None:
    """Add the count of each geometry, as OVITO's own structure analyses do."""
    table = _new_table(
        data,
        f"extracopularity-geometries{suffix}",
        f"Geometry counts {suffix}",
        DataTable.PlotMode.BarChart,
    )
    codes = table.create_property("Geometry", data=np.arange(len(xc.GEOMETRIES), dtype=np.int32))
    name_types(codes, geometry_palette(), _geometry_counts(frame))
    table.x, table.y = codes, table.create_property("Count", data=_geometry_counts(frame))


def add_listed_tables(data: Any, frame: Frame, suffix: str) -> None:
    """Add the tables whose rows have no labels to name attributes by."""
    for name, rows in frame_tables(frame).items():
        if not TABLES[name].labels:
            names = (
                f"extracopularity-{name}{suffix}",
                f"{name.replace('_', ' ').capitalize()} {suffix}",
            )
            table = _new_table(data, *names, DataTable.PlotMode.NoPlot)
            table.count = len(rows)
            for key, heading in TABLES[name].fields.items():
                _add_field(table, key, heading, [row[key] for row in rows])


def add_vacancy_table(data: Any, frame: Frame, suffix: str) -> None:
    """Add the places of the empty sites."""
    assert frame.order.crystals is not None
    places = frame.order.crystals.vacancy_positions
    assert places is not None
    names = f"extracopularity-vacancies{suffix}", f"Vacancies {suffix}"
    table = _new_table(data, *names, DataTable.PlotMode.NoPlot)
    table.count = len(places)
    _add_field(table, "position", Heading("position", "g", ("X", "Y", "Z")), places.tolist())


def listed_rows(data: Any, name: str, suffix: str) -> list[dict[str, Any]]:
    """Return the rows of such a table again, or none if it is absent."""
    table, columns = data.tables.get(f"extracopularity-{name}{suffix}"), {}
    for key, heading in TABLES[name].fields.items() if table is not None else ():
        column = table[_field_name(key)]
        values = np.asarray(column).tolist()
        if heading.form == "s":
            values = [column.type_by_id(n).name if n else None for n in values]
        elif heading.parts:
            values = [None if np.isnan(parts).any() else parts for parts in values]
        elif heading.form == "d":
            values = [None if np.isnan(count) else int(count) for count in values]
        columns[key] = values
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _field_name(key: str) -> str:
    return key.title().replace("_", "")


def _add_field(table: Any, key: str, heading: Heading, values: list[Any]) -> None:
    """Add a table's column. None is NaN, or 0 in text, which OVITO holds as the names of types."""
    name, texts, options = _field_name(key), {}, {}
    if heading.form == "s":
        values = list(map(as_text, values))
        texts = {text: n for n, text in enumerate(sorted(set(values) - {None}), 1)}
        array = np.array([texts.get(value, 0) for value in values], np.int32)
    elif heading.parts:
        whole = [[None] * len(heading.parts) if value is None else value for value in values]
        array = np.array(whole, float).reshape(len(values), len(heading.parts))
        options["components"] = list(heading.parts)
    elif heading.form == "d" and None not in values:
        array = np.array(values, np.int64)
    else:
        array = np.array(values, float)
    created = table.create_property(name, dtype=array.dtype, data=array, **options)
    for text, number in texts.items():
        created.types.append(ElementType(id=number, name=text))


def add_table(data: Any, frame: Frame, suffix: str) -> None:
    """Add the XDF, overall and for each coordination number."""
    measured = _padded(xc.xdf(frame.order))
    none, parts = np.zeros_like(measured.density), measured.by_coordination
    curves = {"All": measured.density}
    curves.update({f"k{k}": parts.get(k, none) for k in range(len(measured.counts))})
    table = _new_table(
        data,
        f"extracopularity-xdf{suffix}",
        f"Extracopularity distribution {suffix}",
        DataTable.PlotMode.Line,
    )
    table.x = table.create_property("Extracopularity", data=measured.bin_centers)
    densities = np.column_stack(list(curves.values()))
    table.y = table.create_property("Density", data=densities, components=list(curves))


def _padded(measured: xc.XDF) -> xc.XDF:
    """Give the XDF a shape that other frames share, which Time averaging needs."""
    found = len(measured.counts) - 1
    k = next((size for size in _TABLE_SIZES if found <= size), found)
    greatest = np.ceil(np.log2(k * (k - 1) / 2))  # 𝓔 cannot exceed this
    room = np.zeros((k + 1, round(greatest / measured.bin_width)), np.int64)
    return measured + xc.XDF(room, measured.bin_width)


def voxel_field(
    frame: Frame, size: int | tuple[float, ...], normalize: bool, origin: Floats | None
) -> xc.FieldGrid:
    """Return the field with `size` voxels along the longest cell vector, or along each."""
    assert frame.sigma is not None
    values = frame.order.extracopularity
    if isinstance(size, int):
        return field_grid(frame.system, values, frame.sigma, None, origin, normalize, size)
    counts = size[: frame.system.space.dimensions]
    if not all(count >= 1 and count % 1 == 0 for count in counts):
        raise ValueError(f"grid_shape needs whole numbers from 1, or else all 0, not {size}")
    shape = list(map(int, counts))
    return field_grid(frame.system, values, frame.sigma, shape, origin, normalize)


def add_grid(data: Any, grid: xc.FieldGrid, vis: Any, suffix: str) -> None:
    """Add the field as a voxel grid."""
    dimensions = len(grid.cell)
    matrix = np.eye(3, 4)
    if data.cell is not None:
        matrix[:] = data.cell[...]
    matrix[:dimensions, :dimensions], matrix[:dimensions, 3] = grid.cell.T, grid.origin
    pbc = (False,) * 3 if data.cell is None else data.cell.pbc
    identifier = f"extracopularity-field{suffix}"
    _remove(data, data.grids, identifier)
    voxels = data.grids.create(
        identifier=identifier,
        title=f"Extracopularity field {suffix}".strip(),
        shape=(*grid.values.shape, 1)[:3],
        grid_type=VoxelGrid.GridType.CellData,
        domain=_domain(matrix, pbc, dimensions),
        vis=vis,
    )
    # Isosurfaces cannot have NaN, and empty space has the order of an ideal gas.
    flat = np.nan_to_num(grid.values).ravel(order="F")
    voxels.create_property(COLUMNS["field"].name + suffix, data=flat)


def _domain(matrix: Floats, pbc: Any, dimensions: int) -> Any:
    cell = SimulationCell(pbc=pbc, is2D=dimensions == 2)
    cell[...] = matrix
    return cell


def bonds_used(frame: Frame, positions: Floats, cell: Floats | None) -> tuple[Ints, Ints]:
    """Return each bonded pair once, and its periodic image. A molecule's heaviest atom holds it."""
    assert frame.bonds is not None
    places, dimensions = frame.prepared.places, frame.system.space.dimensions
    pairs, images = undirected_bonds(frame.bonds, positions[places, :dimensions], cell)
    return places[pairs], images


def add_bonds(data: Any, pairs: Ints, images: Ints, vis: Any) -> None:
    """Replace the pipeline's bonds."""
    particles = data.particles_
    if particles.bonds is not None:
        particles.bonds = None
    bonds = particles.create_bonds(count=len(pairs))
    bonds.vis = vis
    bonds.create_property("Topology", data=pairs)
    bonds.create_property("Periodic Image", data=images)


def _new_table(data: Any, identifier: str, title: str, mode: Any) -> Any:
    _remove(data, data.tables, identifier)
    return data.tables.create(identifier=identifier, title=title.strip(), plot_mode=mode)


def _remove(data: Any, group: Any, identifier: str) -> None:
    if identifier in group:
        data.objects.remove(group[identifier])

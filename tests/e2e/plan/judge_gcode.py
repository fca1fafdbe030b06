"""Reads G-code with gcodeparser, and holds it against trimesh's sections of the model.

Usage: judge_gcode.py GCODE MODEL LAYER_MM. Prints one JSON object.
"""

import json
import sys
from itertools import groupby
from pathlib import Path
from typing import Any

import shapely
import trimesh
from gcodeparser import parse_gcode_lines

ROUNDING_MM = 0.002


def read_moves(text: str) -> tuple[list[list[float]], float]:
    """Each G1 move as [z, x0, y0, x1, y1], and the filament that was fed."""
    place = {"X": 0.0, "Y": 0.0, "Z": 0.0, "E": 0.0}
    deposits, filament_mm, extruding = [], 0.0, None
    for line in parse_gcode_lines(text):
        before = dict(place)
        place.update({axis: float(line.params[axis]) for axis in place if axis in line.params})
        if line.command in [("M", 101), ("M", 103)]:
            extruding = line.command == ("M", 101)
        elif line.command == ("G", 0):
            assert not extruding and place["E"] == before["E"], line
        elif line.command == ("G", 1):
            assert extruding is not False, line
            filament_mm += place["E"] - before["E"]
            if "X" in line.params:
                deposits.append([place["Z"], before["X"], before["Y"], place["X"], place["Y"]])
    return deposits, filament_mm


def count_strays(mesh: Any, deposits: list[list[float]], layer_mm: float) -> int:
    strays = 0
    for z_mm, moves in groupby(deposits, key=lambda move: move[0]):
        cut = mesh.section(plane_origin=[0, 0, z_mm - layer_mm / 2 - 1e-6], plane_normal=[0, 0, 1])
        section = shapely.Polygon()
        for ring in cut.discrete:
            section = section.symmetric_difference(shapely.Polygon(ring[:, :2]).buffer(0))
        section = section.buffer(ROUNDING_MM)
        shapely.prepare(section)
        lines = shapely.linestrings([[move[1:3], move[3:5]] for move in moves])
        strays += int((~shapely.covers(section, lines)).sum())
    return strays


def main() -> None:
    gcode, model, layer_mm = sys.argv[1:]
    deposits, filament_mm = read_moves(Path(gcode).read_text(encoding="utf-8"))
    mesh = trimesh.load_mesh(model)
    verdict = {
        "deposits": deposits,
        "filament_mm": filament_mm,
        "volume_mm3": mesh.volume,
        "strays": count_strays(mesh, deposits, float(layer_mm)),
    }
    json.dump(verdict, sys.stdout)


if __name__ == "__main__":
    main()

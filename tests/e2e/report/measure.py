"""Prints the volume and the centre of what is missing and what is excess in an exported file."""

import json
import sys

import numpy as np

KINDS = {"missing": 2, "excess": 3}


def measure_voxels(voxels, first_centre, spacing):
    def measure(value):
        places = np.argwhere(voxels == value)[:, ::-1]
        centre = np.array(first_centre) + places.mean(axis=0) * spacing
        return [len(places) * abs(np.prod(spacing)), *centre]

    return {kind: measure(value) for kind, value in KINDS.items()}


def measure_ply(path):
    import trimesh

    shells = {}
    for shell in trimesh.load(path).split():
        assert shell.is_volume
        red, _, blue, _ = shell.visual.vertex_colors[0]
        shells["missing" if red > blue else "excess"] = [shell.volume, *shell.center_mass]
    return shells


def measure_vti(path):
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkIOXML import vtkXMLImageDataReader

    reader = vtkXMLImageDataReader()
    reader.SetFileName(path)
    reader.Update()
    image = reader.GetOutput()
    voxels = vtk_to_numpy(image.GetPointData().GetScalars()).reshape(image.GetDimensions()[::-1])
    return measure_voxels(voxels, image.GetOrigin(), image.GetSpacing())


def measure_tif(path):
    import tifffile

    with tifffile.TiffFile(path) as tiff:
        meta = tiff.imagej_metadata
        assert meta["unit"] == "mm"
        x_per_mm, y_per_mm = tiff.pages[0].resolution
        spacing = np.array([1 / x_per_mm, -1 / y_per_mm, meta["spacing"]])
        origin = np.array([meta["xorigin"] - 0.5, meta["yorigin"] - 0.5, meta["zorigin"]])
        return measure_voxels(tiff.asarray(), -origin * spacing, spacing)


if __name__ == "__main__":
    path = sys.argv[1]
    measure = {"ply": measure_ply, "vti": measure_vti, "tif": measure_tif}[path[-3:]]
    print(json.dumps(measure(path)))

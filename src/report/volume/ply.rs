//! The deviations as a binary PLY mesh.

use std::io::{self, Write};

use anyhow::ensure;

use super::Volume;
use super::surface::{Mesh, Surface};
use crate::gauge::Deviation;
use crate::report::spool::Spool;

/// Writes closed shells round what is missing and what is excess, each in its colour.
pub fn write_ply(volume: &Volume, out: &mut dyn Write) -> anyhow::Result<()> {
    let mut body = PlyBody::new()?;
    let mut surfaces =
        [Deviation::Missing, Deviation::Excess].map(|kind| (kind, Surface::new(volume.grid)));
    for index in 0..volume.layer_count() {
        let image = (volume.read)(index)?;
        for (kind, surface) in &mut surfaces {
            let mask = image.relabel(|state| (state == *kind).then_some(()));
            body.add(*kind, |mesh| {
                surface.add_layer(mask, volume.heights_mm[index], mesh)
            })?;
        }
    }
    for (kind, surface) in &mut surfaces {
        body.add(*kind, |mesh| {
            surface.close(volume.heights_mm[volume.layer_count()], mesh)
        })?;
    }
    Ok(body.write(out)?)
}

/// PLY wants the counts first and all vertices before any face, so both wait on disk.
struct PlyBody {
    vertices: Spool,
    faces: Spool,
    vertex_count: u32,
    face_count: usize,
}

impl PlyBody {
    fn new() -> anyhow::Result<Self> {
        Ok(Self {
            vertices: Spool::new()?,
            faces: Spool::new()?,
            vertex_count: 0,
            face_count: 0,
        })
    }

    fn add(&mut self, kind: Deviation, grow: impl FnOnce(&mut Mesh)) -> anyhow::Result<()> {
        let mut mesh = Mesh {
            first_vertex: self.vertex_count,
            ..Mesh::default()
        };
        grow(&mut mesh);
        self.vertex_count = mesh.next_vertex();
        self.face_count += mesh.triangles.len();
        ensure!(
            i32::try_from(self.vertex_count).is_ok(),
            "the mesh has more vertices than PLY can number; export fewer layers"
        );
        for position_mm in mesh.positions_mm {
            self.vertices
                .write_all(position_mm.map(f32::to_le_bytes).as_flattened())?;
            self.vertices
                .write_all(&Deviation::PALETTE[kind as usize])?;
        }
        for triangle in mesh.triangles {
            self.faces.write_all(&[3])?;
            self.faces
                .write_all(triangle.map(u32::to_le_bytes).as_flattened())?;
        }
        Ok(())
    }

    fn write(self, out: &mut dyn Write) -> io::Result<()> {
        write!(
            out,
            "ply\nformat binary_little_endian 1.0\n\
             comment ebmon deviations in mm, Z up; orange is missing, blue is excess\n\
             element vertex {}\n\
             property float x\nproperty float y\nproperty float z\n\
             property uchar red\nproperty uchar green\nproperty uchar blue\n\
             element face {}\nproperty list uchar int vertex_indices\nend_header\n",
            self.vertex_count, self.face_count
        )?;
        io::copy(&mut self.vertices.rewind()?, out)?;
        io::copy(&mut self.faces.rewind()?, out)?;
        Ok(())
    }
}

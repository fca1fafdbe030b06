//! Makes a mesh of loose triangles, by joining equal corners in an open-addressing hash table.
//!
//! With a general hash map this took longer than all of slicing, as each look-up waited for memory
//! in turn. This table holds only indices, and fetches a batch's slots together.

use anyhow::{Result, ensure};
use glam::Vec3;

use super::mesh::{Mesh, has_three_corners};
use super::{limits, memory};

const BATCH_TRIANGLES: usize = 128;
const VACANT: u32 = u32::MAX;

#[derive(Default)]
pub struct MeshBuilder {
    mesh: Mesh,
    batch: Vec<[Vec3; 3]>,
    /// Indices of vertices, with linear probing. A power of two long, and at most half full.
    slots: Vec<u32>,
}

impl MeshBuilder {
    pub fn with_capacity(triangles: usize) -> Result<Self> {
        // Euler's formula, for a closed surface.
        let vertices = triangles / 2;
        let mut builder = Self::default();
        memory::reserve(&mut builder.mesh.triangles, triangles)?;
        builder.make_room(vertices)?;
        Ok(builder)
    }

    #[inline]
    pub fn push(&mut self, [a, b, c]: [Vec3; 3]) -> Result<()> {
        ensure!(
            a.is_finite() && b.is_finite() && c.is_finite(),
            "a coordinate is infinite or not a number"
        );
        // Adding zero turns -0 into 0.
        (self.batch).push([a + Vec3::ZERO, b + Vec3::ZERO, c + Vec3::ZERO]);
        if self.batch.len() == BATCH_TRIANGLES {
            self.join_batch()?;
            limits::require_triangles(self.mesh.triangles.len() as u64)?;
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<Mesh> {
        self.join_batch()?;
        Ok(self.mesh)
    }

    fn join_batch(&mut self) -> Result<()> {
        self.make_room(3 * BATCH_TRIANGLES)?;
        memory::reserve(&mut self.mesh.triangles, self.batch.len())?;
        let corners = self.batch.as_flattened();
        let (slots, vertices) = (&mut self.slots, &mut self.mesh.vertices);
        let mut indices = [VACANT; 3 * BATCH_TRIANGLES];
        for (index, &corner) in indices.iter_mut().zip(corners) {
            *index = slots[first_slot(corner, slots.len())];
        }
        for (index, &corner) in indices.iter_mut().zip(corners) {
            if vertices.get(*index as usize) != Some(&corner) {
                let slot = slot_for(corner, slots, vertices);
                if slots[slot] == VACANT {
                    slots[slot] = vertices.len() as u32;
                    vertices.push(corner);
                }
                *index = slots[slot];
            }
        }
        let triangles = indices[..corners.len()].as_chunks().0.iter().copied();
        (self.mesh.triangles).extend(triangles.filter(has_three_corners));
        self.batch.clear();
        Ok(())
    }

    fn make_room(&mut self, more_vertices: usize) -> Result<()> {
        let vertices = &mut self.mesh.vertices;
        memory::reserve(vertices, more_vertices)?;
        let needed = 2 * (vertices.len() + more_vertices);
        if needed > self.slots.len() {
            self.slots = Vec::new();
            memory::reserve(&mut self.slots, needed.next_power_of_two())?;
            self.slots.resize(needed.next_power_of_two(), VACANT);
            for (index, &vertex) in (0..).zip(&*vertices) {
                let slot = slot_for(vertex, &self.slots, vertices);
                self.slots[slot] = index;
            }
        }
        Ok(())
    }
}

/// The slot that has this point, or else the vacant one where it belongs.
#[inline]
fn slot_for(point: Vec3, slots: &[u32], vertices: &[Vec3]) -> usize {
    let mut slot = first_slot(point, slots.len());
    while (vertices.get(slots[slot] as usize)).is_some_and(|&other| other != point) {
        slot = (slot + 1) & (slots.len() - 1);
    }
    slot
}

#[inline]
fn first_slot(point: Vec3, slot_count: usize) -> usize {
    let stir = |hash: u64, number: f32| {
        (hash.rotate_left(32) ^ u64::from(number.to_bits())).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    };
    let hash = stir(stir(stir(0, point.x), point.y), point.z);
    (hash >> (u64::BITS - slot_count.ilog2())) as usize
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::shapes::ball;

    #[test]
    fn every_corner_keeps_its_place_and_is_stored_once() {
        let soup = ball([0.0; 3], 5.0, 30);
        let mut builder = MeshBuilder::default();
        soup.iter().for_each(|&face| builder.push(face).unwrap());
        let mesh = builder.finish().unwrap();
        assert_eq!(mesh.vertices.len(), soup.len() / 2 + 2);
        let corners = |face: &[u32; 3]| face.map(|index| mesh.vertices[index as usize]);
        assert!(mesh.triangles.iter().map(corners).eq(soup));
    }
}

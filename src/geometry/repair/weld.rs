//! Joins vertices that were meant to be one: vertex welding, with a spatial hash.
//!
//! Only the ends of open edges are candidates, so the fine detail of a sound surface is never merged.

use glam::DVec3;
use rustc_hash::FxHashMap;

use super::edges::EdgeTable;
use super::{RepairKind, Repairs};
use crate::geometry::Bounds;
use crate::geometry::mesh::{Mesh, has_three_corners};

/// Tried in turn on the edges that are still open, so that nothing moves further than it must.
const TOLERANCES_MM: [f64; 3] = [0.0005, 0.004, 0.03];
/// A smaller mesh has smaller tolerances.
const FULL_SIZE_MM: f64 = 5.0;
/// A shorter move is the rounding of an exporter's arithmetic, and is not worth a report.
const ROUNDING_MM: f64 = 2e-5;

pub fn close_cracks(mesh: &mut Mesh, repairs: &mut Repairs) {
    let scale = (mesh.bounds().size().max_element() / FULL_SIZE_MM).clamp(1e-6, 1.0);
    let mut open = open_vertices(mesh);
    for tolerance_mm in TOLERANCES_MM {
        let moves = merges(mesh, &open, tolerance_mm * scale);
        if moves.is_empty() {
            continue;
        }
        let mut target: Vec<u32> = (0..mesh.vertices.len() as u32).collect();
        for (from, to) in moves {
            target[from as usize] = to;
            if mesh.vertex(from).distance(mesh.vertex(to)) > ROUNDING_MM * scale {
                repairs.record(RepairKind::Crack, 1, Bounds::around([mesh.vertex(to)]));
            }
        }
        for vertex in mesh.triangles.as_flattened_mut() {
            *vertex = target[*vertex as usize];
        }
        mesh.triangles.retain(has_three_corners);
        open = open_vertices(mesh);
    }
}

/// The ends of the edges that have only one face.
fn open_vertices(mesh: &Mesh) -> Vec<u32> {
    let edges = EdgeTable::of(mesh);
    let open = edges.iter().filter(|sides| sides.len() == 1);
    let mut vertices: Vec<_> = open.flat_map(|sides| sides[0].ends).collect();
    vertices.sort_unstable();
    vertices.dedup();
    vertices
}

/// Pairs each vertex with an earlier one that stays, if there is one within the tolerance.
fn merges(mesh: &Mesh, vertices: &[u32], tolerance_mm: f64) -> Vec<(u32, u32)> {
    /// With cells this many tolerances wide, most look-ups need only one or two of them.
    const CELL_TOLERANCES: f64 = 8.0;
    let cell_of = |point: DVec3| {
        (point / (CELL_TOLERANCES * tolerance_mm) + 0.5)
            .floor()
            .as_i64vec3()
    };
    let mut staying: FxHashMap<(i64, i64, i64), Vec<u32>> = FxHashMap::default();
    let mut moves = Vec::new();
    for &vertex in vertices {
        let point = mesh.vertex(vertex);
        let (low, high) = (cell_of(point - tolerance_mm), cell_of(point + tolerance_mm));
        let partner = (low.x..=high.x)
            .flat_map(|x| (low.y..=high.y).map(move |y| (x, y)))
            .flat_map(|(x, y)| (low.z..=high.z).map(move |z| (x, y, z)))
            .filter_map(|cell| staying.get(&cell))
            .flatten()
            .find(|&&other| mesh.vertex(other).distance(point) <= tolerance_mm);
        match partner {
            Some(&other) => moves.push((vertex, other)),
            None => staying
                .entry(cell_of(point).into())
                .or_default()
                .push(vertex),
        }
    }
    moves
}

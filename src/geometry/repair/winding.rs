//! Which shells enclose each of many points: winding numbers, by casting a ray straight up.
//!
//! The points are put on a grid and the triangles are read once, so the mesh needs no tree of its own.

use glam::{DVec2, DVec3};

use super::shells::Shells;
use crate::geometry::Bounds;
use crate::geometry::mesh::{Mesh, Triangle};

/// A shell round a point, and how often: 1 if it faces outward and -1 if it faces inward.
pub type Enclosure = (usize, i32);

/// Counts the faces straight above each point.
pub fn enclosures(mesh: &Mesh, shells: &Shells, points: &[DVec3]) -> Vec<Vec<Enclosure>> {
    let bounds = Bounds::around(points.iter().copied());
    let side = points.len().isqrt().max(1);
    let cells_per_mm = side as f64 / bounds.size().max(DVec3::splat(1e-9));
    let cell_of = |point: DVec3| {
        let cell = (point - bounds.min) * cells_per_mm;
        [cell.x, cell.y].map(|at| (at as usize).min(side - 1))
    };
    let mut cells = vec![Vec::new(); side * side];
    for (index, &point) in points.iter().enumerate() {
        let [x, y] = cell_of(point);
        cells[y * side + x].push(index);
    }

    let mut found = vec![Vec::new(); points.len()];
    for &triangle in &mesh.triangles {
        let reach = Bounds::around(mesh.corners(triangle));
        let ([left, near], [right, far]) = (cell_of(reach.min), cell_of(reach.max));
        let under = (near..=far).flat_map(|y| &cells[y * side + left..=y * side + right]);
        for &index in under.flatten() {
            if let Some(sense) = sense_above(mesh, triangle, points[index]) {
                add(&mut found[index], shells.index_of(triangle), sense);
            }
        }
    }
    found
}

fn add(enclosures: &mut Vec<Enclosure>, shell: usize, sense: i32) {
    match enclosures.iter().position(|&(other, _)| other == shell) {
        Some(at) if enclosures[at].1 == -sense => drop(enclosures.swap_remove(at)),
        Some(at) => enclosures[at].1 += sense,
        None => enclosures.push((shell, sense)),
    }
}

/// 1 if the triangle is over the point and faces up, and -1 if it faces down.
fn sense_above(mesh: &Mesh, [a, b, c]: Triangle, point: DVec3) -> Option<i32> {
    let flat = |vertex| -> DVec2 { (mesh.vertex(vertex) - point).truncate() };
    // A point right under an edge falls to the same side of it for both of its triangles.
    let side_of = |from: u32, to: u32| {
        let area = flat(from).perp_dot(flat(to));
        (area, area > 0.0 || (area == 0.0 && from < to))
    };
    let sides = [side_of(b, c), side_of(c, a), side_of(a, b)];
    let faces_up = sides[0].1;
    if sides.iter().any(|side| side.1 != faces_up) {
        return None;
    }
    let weights = DVec3::from(sides.map(|side| side.0));
    let heights = DVec3::from(mesh.corners([a, b, c]).map(|corner| corner.z));
    let is_above = weights.dot(heights) / weights.element_sum() > point.z;
    is_above.then_some(if faces_up { 1 } else { -1 })
}

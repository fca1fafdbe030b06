//! Faces that are there twice, or turned against their neighbours.
//!
//! Orientation is propagated by a flood fill over shared edges, and then settled by a vote of the area,
//! since the face that the fill starts from may be the wrong one.

use rustc_hash::FxHashSet;

use super::edges::EdgeTable;
use super::shells::Shells;
use super::{RepairKind, Repairs};
use crate::geometry::Bounds;
use crate::geometry::mesh::{Mesh, flip};

/// With more of its area than this turned the other way, a surface does not show which side is out.
const DOUBTFUL_SHARE: f64 = 0.25;

/// Faces back to back are where bodies touch, and are kept unless their shell is double-sided.
pub fn drop_duplicates(mesh: &mut Mesh, repairs: &mut Repairs) {
    let shells = Shells::of(mesh);
    let mut seen = FxHashSet::default();
    let mut triangles = std::mem::take(&mut mesh.triangles);
    triangles.retain(|&triangle| {
        let mut key = triangle;
        if shells.list[shells.index_of(triangle)].is_double_sided() {
            key.sort_unstable();
        } else {
            key.rotate_left((0..3).min_by_key(|&at| triangle[at]).unwrap_or(0));
        }
        let is_new = seen.insert(key);
        if !is_new {
            let bounds = Bounds::around(mesh.corners(triangle));
            repairs.record(RepairKind::Duplicate, 1, bounds);
        }
        is_new
    });
    mesh.triangles = triangles;
}

/// Turns the faces of each surface the way that most of its area is turned.
///
/// Returns a vertex of each surface where that was a close call.
pub fn orient(mesh: &mut Mesh, repairs: &mut Repairs) -> Vec<u32> {
    let neighbours = neighbours(mesh);
    let mut is_reached = vec![false; mesh.triangles.len()];
    let mut doubtful = Vec::new();
    for seed in 0..mesh.triangles.len() {
        if is_reached[seed] {
            continue;
        }
        let surface = spread(seed, &neighbours, &mut is_reached);
        let mut areas = [0.0; 2];
        for &(triangle, is_opposed) in &surface {
            areas[usize::from(is_opposed)] += mesh.area_vector(mesh.triangles[triangle]).length();
        }
        if areas[0].min(areas[1]) > DOUBTFUL_SHARE * (areas[0] + areas[1]) {
            doubtful.push(mesh.triangles[seed][0]);
        }
        let minority = areas[1] <= areas[0];
        for &(triangle, _) in surface.iter().filter(|member| member.1 == minority) {
            flip(&mut mesh.triangles[triangle]);
            let bounds = Bounds::around(mesh.corners(mesh.triangles[triangle]));
            repairs.record(RepairKind::FlippedFace, 1, bounds);
        }
    }
    doubtful
}

/// The faces across a face's edges, and whether each is turned against it.
type Neighbours = [Option<(u32, bool)>; 3];

/// Where more than two faces meet there is no telling which belong together, so none is linked.
fn neighbours(mesh: &Mesh) -> Vec<Neighbours> {
    let mut neighbours = vec![[None; 3]; mesh.triangles.len()];
    for sides in EdgeTable::of(mesh).iter() {
        let [a, b] = sides else { continue };
        for (ours, theirs) in [(a, b), (b, a)] {
            let slots: &mut Neighbours = &mut neighbours[ours.triangle as usize];
            slots.rotate_right(1);
            slots[0] = Some((theirs.triangle, a.is_reversed == b.is_reversed));
        }
    }
    neighbours
}

/// Every face that is linked to `seed`, and whether it is turned against it.
fn spread(seed: usize, neighbours: &[Neighbours], is_reached: &mut [bool]) -> Vec<(usize, bool)> {
    let mut surface = vec![(seed, false)];
    is_reached[seed] = true;
    let mut done = 0;
    while let Some(&(triangle, is_opposed)) = surface.get(done) {
        done += 1;
        for &(other, disagrees) in neighbours[triangle].iter().flatten() {
            if !std::mem::replace(&mut is_reached[other as usize], true) {
                surface.push((other as usize, is_opposed != disagrees));
            }
        }
    }
    surface
}

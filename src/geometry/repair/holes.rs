//! Patches the holes in a mesh by greedy ear clipping, where they are small enough to be sure of.
//!
//! A section needs only that the rim be closed. A minimum-area triangulation would take cubic time to
//! give a better-looking patch.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use glam::DVec3;
use rustc_hash::FxHashMap;

use super::edges::EdgeTable;
use super::shells::Shells;
use super::{RepairKind, Repairs};
use crate::geometry::Bounds;
use crate::geometry::mesh::{Mesh, Triangle};

// The most wall that patches may add to a shell, as a share of the wall that it has. One lost
// triangle leaves no doubt, and a flat hole little. The shape of any other is a guess.
const TRIANGLE_SHARE: f64 = 0.9;
const FLAT_SHARE: f64 = 0.5;
const BENT_SHARE: f64 = 0.1;
/// A hole is flat if no corner is further from its plane than this share of its width.
const FLATNESS: f64 = 1e-3;

/// Closes each shell that it can. Takes the others out of the mesh, and returns them.
pub fn fill(mesh: &mut Mesh, repairs: &mut Repairs) -> Vec<Triangle> {
    let shells = Shells::of(mesh);
    let patches: Vec<_> = rims(mesh).iter().map(|rim| patch(mesh, rim)).collect();
    let mut spare_wall = vec![0.0; shells.list.len()];
    for &triangle in &mesh.triangles {
        spare_wall[shells.index_of(triangle)] += mesh.wall_area(&[triangle]);
    }
    for patch in &patches {
        spare_wall[shells.index_of(patch[0])] -= wall_needed(mesh, patch);
    }
    let is_open = |triangle: &mut Triangle| spare_wall[shells.index_of(*triangle)] < 0.0;
    let open = mesh.triangles.extract_if(.., is_open).collect();
    for mut patch in patches {
        if !is_open(&mut patch[0]) {
            let corners = patch.iter().flat_map(|&triangle| mesh.corners(triangle));
            repairs.record(RepairKind::Hole, 1, Bounds::around(corners));
            mesh.triangles.append(&mut patch);
        }
    }
    open
}

/// How much wall a shell must have for this patch to be believed.
fn wall_needed(mesh: &Mesh, patch: &[Triangle]) -> f64 {
    if patch.len() == 1 {
        return mesh.wall_area(patch) / TRIANGLE_SHARE;
    }
    let area: DVec3 = patch.iter().map(|&face| mesh.area_vector(face)).sum();
    let origin = mesh.vertex(patch[0][0]);
    let normal = area.normalize_or(DVec3::Z);
    let is_in_plane = |&vertex: &u32| {
        (mesh.vertex(vertex) - origin).dot(normal).abs() <= FLATNESS * area.length().sqrt()
    };
    if patch.as_flattened().iter().all(is_in_plane) {
        area.truncate().length() / FLAT_SHARE
    } else {
        mesh.wall_area(patch) / BENT_SHARE
    }
}

/// The loops of vertices round the holes, each the way that its patch must run.
fn rims(mesh: &Mesh) -> Vec<Vec<u32>> {
    let mut onward: BTreeMap<u32, Vec<u32>> = BTreeMap::new();
    for [from, to] in EdgeTable::of(mesh).lacking() {
        onward.entry(from).or_default().push(to);
    }
    let mut rims = Vec::new();
    while let Some(&start) = onward.keys().next() {
        let mut path = vec![start];
        let mut place_in_path = FxHashMap::from_iter([(start, 0)]);
        while let Some(next) = take_step(mesh, &path, &mut onward) {
            if let Some(&place) = place_in_path.get(&next) {
                rims.push(path[place..].to_vec());
                for vertex in path.drain(place + 1..) {
                    place_in_path.remove(&vertex);
                }
            } else {
                place_in_path.insert(next, path.len());
                path.push(next);
            }
        }
    }
    rims
}

/// Where rims meet it takes the sharpest turn, which goes round a slit and not round the faces.
fn take_step(mesh: &Mesh, path: &[u32], onward: &mut BTreeMap<u32, Vec<u32>>) -> Option<u32> {
    /// Keeps a vertex with absurdly many open edges from taking quadratic time.
    const MOST_CHOICES: usize = 32;
    let here = *path.last()?;
    let toward = |vertex| (mesh.vertex(vertex) - mesh.vertex(here)).normalize_or_zero();
    let back = toward(path[path.len().saturating_sub(2)]);
    let choices = onward.get_mut(&here)?;
    let sharpness = |&choice: &usize| toward(choices[choice]).dot(back);
    let best = (0..choices.len().min(MOST_CHOICES))
        .max_by(|a, b| sharpness(a).total_cmp(&sharpness(b)))?;
    let next = choices.swap_remove(best);
    if choices.is_empty() {
        onward.remove(&here);
    }
    Some(next)
}

/// Cuts off the corner with the shortest diagonal until none is left, which zips up a slit.
///
/// In a flat hole, a triangle that strays outside the rim is cancelled by one facing the other way.
fn patch(mesh: &Mesh, rim: &[u32]) -> Vec<Triangle> {
    let count = rim.len();
    let mut beside: Vec<_> = (0..count)
        .map(|at| Some([(at + count - 1) % count, (at + 1) % count]))
        .collect();
    let candidate = |at: usize, ends: [usize; 2]| {
        let diagonal = mesh
            .vertex(rim[ends[0]])
            .distance(mesh.vertex(rim[ends[1]]));
        // Numbers that are not negative sort as their bits do.
        Reverse((diagonal.to_bits(), at, ends))
    };
    let mut corners: BinaryHeap<_> = (beside.iter().flatten().enumerate())
        .map(|(at, &ends)| candidate(at, ends))
        .collect();
    let mut triangles = Vec::new();
    while triangles.len() + 2 < count
        && let Some(Reverse((_, at, [before, after]))) = corners.pop()
    {
        if beside[at]
            .take_if(|ends| *ends == [before, after])
            .is_none()
        {
            continue;
        }
        triangles.push([rim[before], rim[at], rim[after]]);
        for (neighbour, side, across) in [(before, 1, after), (after, 0, before)] {
            if let Some(ends) = &mut beside[neighbour] {
                ends[side] = across;
                corners.push(candidate(neighbour, *ends));
            }
        }
    }
    triangles
}

//! Tells a cavity from a body that is inside out.
//!
//! Both face inward. The cavity is the one that lies wholly within the solid of larger shells.
//! That is tested by the winding numbers at a few probes, which are points just inside the shell.

use glam::DVec3;

use super::shells::{Shell, Shells};
use super::winding::{Enclosure, enclosures};
use super::{RepairKind, Repairs};
use crate::geometry::Bounds;
use crate::geometry::mesh::{Mesh, Triangle, flip};

/// Faces of a shell that are probed, besides the six that reach furthest along the axes.
const SPREAD_PROBES: usize = 10;
/// How far across its face a probe lies: near the corner for those six, and well in for the others.
const EXTREME_SHARE: f64 = 0.01;
const SPREAD_SHARE: f64 = 0.61;
/// Uneven weights for a face's two sides keep a probe off the edges of a symmetrical neighbour.
const SIDE_WEIGHTS: [f64; 2] = [0.43, 0.57];
/// A volume under this share of the cube of the mesh's size may be rounding alone.
const ROUNDING_SHARE: f64 = 1e-6;

/// `doubtful` has a vertex of each shell whose faces do not show which side is out.
pub fn turn_outward(mesh: &mut Mesh, shells: &mut Shells, doubtful: &[u32], repairs: &mut Repairs) {
    let mut is_doubtful = vec![false; shells.list.len()];
    for &vertex in doubtful {
        is_doubtful[shells.of_vertex[vertex as usize] as usize] = true;
    }
    let inside_out = find_inside_out(mesh, shells, &is_doubtful);
    if inside_out.is_empty() {
        return;
    }
    let bounds = shells.bounds(mesh);
    for &shell in &inside_out {
        shells.list[shell].volume *= -1.0;
        repairs.record(RepairKind::InsideOut, 1, bounds[shell]);
    }
    for triangle in &mut mesh.triangles {
        let shell = shells.index_of(*triangle);
        if inside_out.binary_search(&shell).is_ok() {
            flip(triangle);
        }
    }
}

/// Decides from the largest shell down, since each can only lie within larger ones.
fn find_inside_out(mesh: &Mesh, shells: &Shells, is_doubtful: &[bool]) -> Vec<usize> {
    let volume = |shell: usize| shells.list[shell].volume;
    let is_suspect = |shell: usize| volume(shell) < 0.0 || is_doubtful[shell];
    if !(0..shells.list.len()).any(is_suspect) {
        return Vec::new();
    }
    let mut order: Vec<_> = (0..shells.list.len()).collect();
    order.retain(|&shell| volume(shell) != 0.0);
    order.sort_by(|&a, &b| volume(b).abs().total_cmp(&volume(a).abs()));
    let trusted = order
        .iter()
        .take_while(|&&shell| !is_suspect(shell))
        .count();

    let mut faces = vec![Vec::new(); shells.list.len()];
    for &triangle in &mesh.triangles {
        faces[shells.index_of(triangle)].push(triangle);
    }
    let probes: Vec<_> = (order[trusted..].iter())
        .map(|&shell| probes(mesh, &faces[shell], volume(shell)))
        .collect();
    let mut found = enclosures(mesh, shells, &probes.concat()).into_iter();

    // 1 to leave a shell as it is, -1 to turn it, and 0 until its turn comes.
    let mut sense = vec![0; shells.list.len()];
    order[..trusted].iter().for_each(|&shell| sense[shell] = 1);
    for (&shell, probes) in order[trusted..].iter().zip(probes) {
        let around: Vec<_> = found.by_ref().take(probes.len()).collect();
        let as_is = volume(shell).signum() as i32;
        sense[shell] = match host(&around, &sense, shells) {
            None => as_is,
            Some(_) if is_doubtful[shell] => -as_is,
            Some(host) if is_doubtful[host] => 1,
            // What is within an inside-out body was turned with it.
            Some(host) => sense[host],
        };
    }
    (0..sense.len()).filter(|&shell| sense[shell] < 0).collect()
}

/// Compares only their bounding boxes, so it may say yes of cavities that are apart.
pub fn may_cavities_overlap(mesh: &Mesh, shells: &Shells) -> bool {
    let is_cavity = |shell: &Shell| shell.volume < 0.0;
    if shells.list.iter().filter(|shell| is_cavity(shell)).count() < 2 {
        return false;
    }
    let cavities = shells.bounds(mesh).into_iter().zip(&shells.list);
    let mut cavities: Vec<_> = cavities
        .filter(|(_, shell)| is_cavity(shell))
        .map(|(bounds, _)| bounds)
        .collect();
    cavities.sort_by(|a, b| a.min.x.total_cmp(&b.min.x));
    cavities.iter().enumerate().any(|(at, cavity)| {
        let mut abreast = cavities[at + 1..]
            .iter()
            .take_while(|other| other.min.x < cavity.max.x);
        abreast.any(|other| !other.intersection(*cavity).is_empty())
    })
}

/// False for a flat sheet, and for surfaces that cancel each other.
pub fn encloses_volume(mesh: &Mesh, shells: &Shells) -> bool {
    let extent = Bounds::around(mesh.vertices.iter().map(|vertex| vertex.as_dvec3()));
    let rounding = ROUNDING_SHARE * extent.size().max_element().powi(3);
    if (shells.list.iter()).any(|shell| shell.volume.abs() > rounding) {
        return true;
    }
    // It may yet be a very slender body, or two halves of which one is inside out.
    let found = enclosures(mesh, shells, &probes(mesh, &mesh.triangles, 1.0));
    let found_behind = enclosures(mesh, shells, &probes(mesh, &mesh.triangles, -1.0));
    found.iter().chain(&found_behind).any(|at| !at.is_empty())
}

/// The smallest decided shell round a shell's probes. `None` if a probe is outside them all.
///
/// Some may be in another cavity, as where pores overlap. If all are, the shell is an island.
fn host(around: &[Vec<Enclosure>], sense: &[i32], shells: &Shells) -> Option<usize> {
    let settled = |&(shell, turns): &Enclosure| turns * sense[shell];
    let is_in_the_open = |at: &Vec<Enclosure>| !at.iter().any(|found| settled(found) > 0);
    if around.iter().any(is_in_the_open) {
        return None;
    }
    let is_in_solid = |at: &&Vec<Enclosure>| at.iter().map(settled).sum::<i32>() > 0;
    let hosts = around.iter().find(is_in_solid)?.iter();
    let size = |shell: &usize| shells.list[*shell].volume.abs();
    hosts
        .filter(|found| settled(found) > 0)
        .map(|&(shell, _)| shell)
        .min_by(|a, b| size(a).total_cmp(&size(b)))
}

/// Points just within a shell whose volume has the sign of `volume`, near its extremes and between.
fn probes(mesh: &Mesh, faces: &[Triangle], volume: f64) -> Vec<DVec3> {
    let corners = || {
        let faces = faces
            .iter()
            .filter(|&&f| mesh.area_vector(f) != DVec3::ZERO);
        faces.flat_map(|&[a, b, c]| [[a, b, c], [b, c, a], [c, a, b]])
    };
    let furthest = |direction: DVec3| {
        let reach = |corner: &Triangle| mesh.vertex(corner[0]).dot(direction);
        corners().max_by(|a, b| reach(a).total_cmp(&reach(b)))
    };
    let probe = |face: Triangle, along: f64| {
        let [a, b, c] = mesh.corners(face);
        let point = a + ((b - a) * SIDE_WEIGHTS[0] + (c - a) * SIDE_WEIGHTS[1]) * along;
        let clear_of_rounding = 8.0 * f64::from(f32::EPSILON) * a.length().max(b.length());
        point - mesh.area_vector(face).normalize() * clear_of_rounding.copysign(volume)
    };
    let extremes = DVec3::AXES.into_iter().flat_map(|axis| [axis, -axis]);
    let spread = corners().step_by((3 * faces.len()).div_ceil(SPREAD_PROBES).max(1));
    (extremes
        .filter_map(furthest)
        .map(|face| probe(face, EXTREME_SHARE)))
    .chain(spread.map(|face| probe(face, SPREAD_SHARE)))
    .collect()
}

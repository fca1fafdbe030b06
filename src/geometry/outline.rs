//! Directed edges, and the polygons that they bound.

use glam::{DVec2, DVec3};
use rustc_hash::FxHashMap;

/// From one point to another in millimetres, with the solid on its left.
pub type Edge = [DVec2; 2];

/// A closed outline in millimetres. Its first point is not repeated.
pub type Ring = Vec<[f64; 2]>;

/// Separate regions. Each is an anticlockwise outer ring, then its clockwise holes.
pub type Section = Vec<Vec<Ring>>;

/// The edges of a closed polygon.
pub fn ring_edges<P: Copy + Into<DVec2>>(ring: &[P]) -> impl Iterator<Item = Edge> {
    let following = ring.iter().skip(1).chain(ring.first());
    let edge = |(&from, &to): (&P, &P)| [from.into(), to.into()];
    ring.iter().zip(following).map(edge)
}

pub fn section_edges(section: &Section) -> impl Iterator<Item = Edge> {
    section.iter().flatten().flat_map(|ring| ring_edges(ring))
}

/// The area within closed loops of edges, by the shoelace formula. A clockwise loop's is negative.
pub fn enclosed_area_mm2(edges: impl Iterator<Item = Edge>) -> f64 {
    edges.map(|[a, b]| a.perp_dot(b)).sum::<f64>() / 2.0
}

/// Joins edges end to start. Where loops touch, either may be followed: the winding is the same.
pub fn chain(edges: &[Edge]) -> Vec<Ring> {
    let key = |point: DVec2| ((point.x + 0.0).to_bits(), (point.y + 0.0).to_bits());
    // The unused edges that start at a point form a list, through `next_from_same_point`.
    let mut first_from = FxHashMap::with_capacity_and_hasher(edges.len(), Default::default());
    let next_from_same_point: Vec<Option<usize>> = (edges.iter().enumerate())
        .map(|(index, &[from, _])| first_from.insert(key(from), Some(index)).flatten())
        .collect();
    let mut rings = Vec::new();
    for &[mut point, _] in edges {
        let mut ring = Ring::new();
        while let Some(first) = first_from.get_mut(&key(point))
            && let Some(index) = *first
        {
            *first = next_from_same_point[index];
            ring.push(point.into());
            point = edges[index][1];
        }
        if ring.len() >= 3 {
            rings.push(ring);
        }
    }
    rings
}

/// The edges of the rectangle that a square pen draws along a line.
pub fn stroke([from, to]: Edge, width_mm: f64) -> [Edge; 4] {
    let along = (to - from).normalize_or(DVec2::X) * width_mm / 2.0;
    let left = along.perp();
    let (from, to) = (from - along, to + along);
    let [a, b, c, d] = [from - left, to - left, to + left, from + left];
    [[a, b], [b, c], [c, d], [d, a]]
}

/// The part of a convex polygon where `depth`, which is linear, is not negative: Sutherland and
/// Hodgman's clipping.
pub fn clipped(polygon: &[DVec3], depth: impl Fn(DVec3) -> f64) -> Vec<DVec3> {
    let mut kept = Vec::with_capacity(polygon.len() + 1);
    for (&a, &b) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
        if depth(a) >= 0.0 {
            kept.push(a);
        }
        if (depth(a) >= 0.0) != (depth(b) >= 0.0) {
            kept.push(a.lerp(b, depth(a) / (depth(a) - depth(b))));
        }
    }
    kept
}

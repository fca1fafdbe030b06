//! How far a profile moves from one section to the next: the Hausdorff distance of their outlines.
//!
//! It needs no pairing of corners or rings, so it holds where a shape splits, merges or begins.

use glam::DVec2;

use super::region::{Region, Segment, distance_to};
use crate::geometry::Rect;

/// A smaller move is rounding in the model's file.
const NOISE_MM: f64 = 1e-4;
const EDGES_PER_CHUNK: usize = 16;

/// The outlines of one layer, ready for distance queries.
pub struct Profile {
    /// Neighbouring edges with the box around them.
    chunks: Vec<(Rect, Vec<Segment>)>,
}

impl Profile {
    pub fn new(region: &Region) -> Self {
        let edges: Vec<_> = region.edges().collect();
        let chunk = |edges: &[Segment]| (Rect::of(edges.iter().flatten().copied()), edges.into());
        let chunks = edges.chunks(EDGES_PER_CHUNK).map(chunk).collect();
        Self { chunks }
    }

    /// The angle from the horizontal of the shallowest slope between this profile and one that is
    /// `rise_mm` above or below it: 90° for upright walls, and near 0° where a face is flat.
    pub fn tangent_deg(&self, other: &Self, rise_mm: f64) -> f64 {
        let run_mm = f64::max(self.reach_mm(other, rise_mm), other.reach_mm(self, rise_mm));
        if run_mm <= NOISE_MM {
            return 90.0;
        }
        rise_mm.atan2(run_mm).to_degrees()
    }

    /// How far the farthest point of this profile is from `other`. Edges are searched in steps no
    /// finer than `step_mm`.
    fn reach_mm(&self, other: &Self, step_mm: f64) -> f64 {
        let mut search = HausdorffSearch {
            profile: other,
            last_chunk: 0,
            reach_mm: NOISE_MM,
        };
        let mut pending: Vec<Segment> = Vec::new();
        for &edge in self.chunks.iter().flat_map(|(_, edges)| edges) {
            pending.push(edge);
            while let Some([a, b]) = pending.pop() {
                let Some(near) = search.edge_near(a) else {
                    return f64::INFINITY;
                };
                // With both ends near one edge, all between them is too. Otherwise the farthest
                // point may lie anywhere on the way, as it does where a gap closes.
                if distance_to(b, near) > search.reach_mm && a.distance(b) > step_mm {
                    pending.extend([[a.midpoint(b), b], [a, a.midpoint(b)]]);
                }
            }
        }
        search.reach_mm
    }
}

/// Finds the greatest of many least distances. A point need only be shown to be no farther than the
/// greatest so far, and the edge that shows it is nearly always beside the one that did last.
struct HausdorffSearch<'a> {
    profile: &'a Profile,
    last_chunk: usize,
    reach_mm: f64,
}

impl HausdorffSearch<'_> {
    /// An edge within reach of `point`, the reach having grown if need be. `None` with no edges.
    fn edge_near(&mut self, point: DVec2) -> Option<Segment> {
        let chunks = &self.profile.chunks;
        let (mut nearest, mut nearest_mm) = (None, f64::INFINITY);
        for index in (self.last_chunk..chunks.len()).chain(0..self.last_chunk) {
            let (bounds, edges) = &chunks[index];
            if bounds.distance_to(point) >= nearest_mm {
                continue;
            }
            for &edge in edges {
                let distance_mm = distance_to(point, edge);
                if distance_mm < nearest_mm {
                    (nearest, nearest_mm, self.last_chunk) = (Some(edge), distance_mm, index);
                }
            }
            if nearest_mm <= self.reach_mm {
                break;
            }
        }
        self.reach_mm = self.reach_mm.max(nearest_mm);
        nearest
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tangent_deg(a: &[[f64; 4]], b: &[[f64; 4]]) -> f64 {
        let [a, b] = [a, b].map(|boxes| boxes.iter().map(|&b| Region::rectangle(b)));
        let [a, b] =
            [a, b].map(|boxes| Profile::new(&Region::union_of(&boxes.collect::<Vec<_>>())));
        a.tangent_deg(&b, 0.1)
    }

    #[test]
    fn walls_slopes_and_flat_faces_have_their_angles() {
        let bar = [[0.0, 0.0, 30.0, 1.0]];
        assert_eq!(tangent_deg(&bar, &bar), 90.0);
        assert!((tangent_deg(&bar, &[[0.0, 0.0, 30.1, 1.0]]) - 45.0).abs() < 0.01);
        assert_eq!((tangent_deg(&bar, &[]), tangent_deg(&[], &[])), (0.0, 90.0));
    }

    #[test]
    fn a_bridge_is_flat_though_no_corner_moves() {
        let piers = [[0.0, 0.0, 3.0, 0.01], [9.0, 0.0, 30.0, 0.01]];
        assert!(tangent_deg(&piers, &[[0.0, 0.0, 30.0, 0.01]]) < 2.0);
    }

    #[test]
    fn the_search_agrees_with_trying_every_edge() {
        let mut rng = fastrand::Rng::with_seed(5);
        for _ in 0..10 {
            let (a, b) = (Region::random(&mut rng), Region::random(&mut rng));
            let along = |[p, q]: Segment| (0..200).map(move |i| p.lerp(q, f64::from(i) / 200.0));
            let distances = a.edges().flat_map(along).map(|p| b.depth_of(p).abs());
            let naive_mm = distances.fold(0.0, f64::max);
            assert!((Profile::new(&a).reach_mm(&Profile::new(&b), 0.01) - naive_mm).abs() < 0.03);
        }
    }
}

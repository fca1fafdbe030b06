//! Cuts evenly spaced parallel lines with a shape, by the scan-line algorithm.
//!
//! A polygon clipper would do more than is needed: with the lines known to be parallel and even, each
//! edge gives its crossings directly, and the work is one step for each of them.

use glam::DVec2;

use crate::geometry::ring_edges;
use crate::plan::region::{Ring, Segment};

/// Parallel lines. Line `n` lies `(n + phase) * spacing_mm` to the left of the origin.
#[derive(Clone, Copy, Debug)]
pub struct Lines {
    /// A unit vector along the lines.
    pub direction: DVec2,
    pub spacing_mm: f64,
    pub phase: f64,
}

/// A stretch of one line, as distances along it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Span {
    pub line: i32,
    pub start_mm: f64,
    pub end_mm: f64,
}

impl Lines {
    /// How far a line lies to the left of the origin.
    pub fn offset_mm(&self, line: i32) -> f64 {
        (f64::from(line) + self.phase) * self.spacing_mm
    }

    pub fn segment(&self, span: Span) -> Segment {
        let foot = self.direction.perp() * self.offset_mm(span.line);
        [span.start_mm, span.end_mm].map(|along_mm| foot + self.direction * along_mm)
    }

    /// What lies inside `rings`, line by line, and in order along each line.
    pub fn spans<'a>(&self, rings: impl IntoIterator<Item = &'a Ring>) -> Vec<Span> {
        let mut crossings = Vec::new();
        for edge in rings.into_iter().flat_map(|ring| ring_edges(ring)) {
            let [a, b] = edge.map(|point| self.along_and_line(point));
            let (low, high) = if a.y < b.y { (a, b) } else { (b, a) };
            let slope = (high.x - low.x) / (high.y - low.y);
            // An edge has its low end and lacks its high end, so a line through a corner or along
            // an edge still crosses a ring an even number of times.
            let lines = low.y.ceil() as i32..high.y.ceil() as i32;
            crossings.extend(lines.map(|line| (line, low.x + (f64::from(line) - low.y) * slope)));
        }
        // The crossings come in long ordered stretches, which the stable sort merges.
        crossings.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let (pairs, _) = crossings.as_chunks();
        let span = |&[(line, start_mm), (_, end_mm)]: &[(i32, f64); 2]| Span {
            line,
            start_mm,
            end_mm,
        };
        pairs.iter().map(span).collect()
    }

    /// A point's distance along the lines, and its place across them as a line number.
    fn along_and_line(&self, point: DVec2) -> DVec2 {
        let line = self.direction.perp_dot(point) / self.spacing_mm - self.phase;
        DVec2::new(self.direction.dot(point), line)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_through_corners_and_along_edges_leave_no_streak() {
        let lines = Lines {
            direction: DVec2::X,
            spacing_mm: 1.0,
            phase: 0.0,
        };
        // A block with a notch whose tip is on line 1. Lines 0 and 3 run along its edges.
        let notched = vec![[0., 0.], [4., 0.], [4., 3.], [2., 1.], [0., 3.]];
        let spans = lines.spans([&notched]);
        let spans: Vec<_> = spans
            .iter()
            .map(|s| (s.line, s.start_mm, s.end_mm))
            .collect();
        assert_eq!(
            spans,
            [
                (0, 0., 4.),
                (1, 0., 2.),
                (1, 2., 4.),
                (2, 0., 1.),
                (2, 3., 4.)
            ]
        );
    }
}

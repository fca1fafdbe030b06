//! Reads the paths in written files, with none of the product's code.

use glam::{DVec2, DVec3};

/// A stretch with the beam or the extruder on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Vector {
    pub z_mm: f64,
    pub ends: [DVec2; 2],
}

impl Vector {
    pub fn length_mm(&self) -> f64 {
        self.ends[0].distance(self.ends[1])
    }

    pub fn distance_to(&self, point: DVec2) -> f64 {
        let [a, b] = self.ends;
        let along = (point - a).dot(b - a) / (b - a).length_squared();
        point.distance(a.lerp(b, along.clamp(0.0, 1.0)))
    }

    pub fn points(self) -> impl Iterator<Item = DVec2> {
        (0..=20).map(move |step| self.ends[0].lerp(self.ends[1], f64::from(step) / 20.0))
    }
}

/// The G1 moves.
pub fn gcode(text: &str) -> Vec<Vector> {
    let (mut place, mut vectors) = (DVec3::NAN, Vec::new());
    for line in text
        .lines()
        .filter(|line| line.starts_with("G0 ") || line.starts_with("G1 "))
    {
        let from = place;
        for word in line.split(' ') {
            if let Some(axis) = "XYZ".find(&word[..1]) {
                place[axis] = word[1..].parse().unwrap();
            }
        }
        if line.starts_with("G1 X") {
            vectors.push(Vector {
                z_mm: place.z,
                ends: [from.truncate(), place.truncate()],
            });
        }
    }
    vectors
}

/// The hatches and open polylines of a Common Layer Interface file in micrometres.
pub fn cli(text: &str) -> Vec<Vector> {
    let (mut z_mm, mut vectors) = (0.0, Vec::new());
    for (command, values) in text.lines().filter_map(|line| line.split_once('/')) {
        let numbers: Vec<f64> = values.split(',').filter_map(|v| v.parse().ok()).collect();
        let (skipped, step) = match command {
            "$$HATCHES" => (2, 2),
            "$$POLYLINE" if numbers[1] == 2.0 => (3, 1),
            "$$LAYER" => {
                z_mm = numbers[0] / 1000.0;
                continue;
            }
            _ => continue,
        };
        let points = numbers[skipped..]
            .chunks(2)
            .map(|um| DVec2::from_slice(um) / 1000.0);
        let points: Vec<_> = points.collect();
        assert_eq!(points.len(), numbers[skipped - 1] as usize * step);
        let ends = points.array_windows().step_by(step).filter(|[a, b]| a != b);
        vectors.extend(ends.map(|&ends| Vector { z_mm, ends }));
    }
    vectors
}

/// How far a point is inside `frame.stl`, for points not near the hole's corners.
pub fn depth_in_frame(point: DVec2) -> f64 {
    let from_middle = (point - 10.0).abs().max_element();
    (10.0 - from_middle).min(from_middle - 6.0)
}

/// Whether every vector is inside `frame.stl`, to the micrometre that the files hold.
pub fn stay_in_frame(vectors: Vec<Vector>) -> bool {
    let mut points = vectors.into_iter().flat_map(Vector::points);
    points.all(|point| depth_in_frame(point) > -0.001)
}

/// `[x_min, y_min, x_max, y_max]`
pub fn extent<'a>(vectors: impl IntoIterator<Item = &'a Vector>) -> [f64; 4] {
    let ends = vectors.into_iter().flat_map(|vector| vector.ends);
    let nothing = (DVec2::INFINITY, DVec2::NEG_INFINITY);
    let (min, max) = ends.fold(nothing, |(min, max), end| (min.min(end), max.max(end)));
    [min.x, min.y, max.x, max.y]
}

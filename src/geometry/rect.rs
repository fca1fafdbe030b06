//! Rectangles on the bed, or in a picture.

use glam::DVec2;

use super::outline::Ring;

/// An upright rectangle. With no points in it, `min` exceeds `max` and it meets nothing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rect {
    pub min: DVec2,
    pub max: DVec2,
}

impl Rect {
    pub fn of(points: impl IntoIterator<Item = DVec2>) -> Self {
        let (mut min, mut max) = (DVec2::INFINITY, DVec2::NEG_INFINITY);
        for point in points {
            (min, max) = (min.min(point), max.max(point));
        }
        Self { min, max }
    }

    /// From `[x_min, y_min, x_max, y_max]`.
    pub fn from_box([x_min, y_min, x_max, y_max]: [f64; 4]) -> Self {
        Self::of([DVec2::new(x_min, y_min), DVec2::new(x_max, y_max)])
    }

    pub fn to_box(self) -> [f64; 4] {
        [self.min.x, self.min.y, self.max.x, self.max.y]
    }

    pub fn size(&self) -> DVec2 {
        self.max - self.min
    }

    pub fn centre(&self) -> DVec2 {
        self.min.midpoint(self.max)
    }

    pub fn meets(&self, other: &Self) -> bool {
        self.min.cmplt(other.max).all() && other.min.cmplt(self.max).all()
    }

    pub fn distance_to(&self, point: DVec2) -> f64 {
        point.distance(point.max(self.min).min(self.max))
    }

    /// Its outline, anticlockwise.
    pub fn ring(&self) -> Ring {
        let Self { min, max } = *self;
        vec![min.into(), [max.x, min.y], max.into(), [min.x, max.y]]
    }
}

/// The box round two others. Each is `[x_min, y_min, x_max, y_max]`.
pub fn box_round(a: [f64; 4], b: [f64; 4]) -> [f64; 4] {
    [
        a[0].min(b[0]),
        a[1].min(b[1]),
        a[2].max(b[2]),
        a[3].max(b[3]),
    ]
}

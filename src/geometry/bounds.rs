//! Bounding boxes in three dimensions.

use glam::DVec3;

/// A box along the axes, in millimetres.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    pub min: DVec3,
    pub max: DVec3,
}

impl Bounds {
    pub const EMPTY: Self = Self {
        min: DVec3::INFINITY,
        max: DVec3::NEG_INFINITY,
    };

    pub fn around(points: impl IntoIterator<Item = DVec3>) -> Self {
        let point_box = |at| Self { min: at, max: at };
        points.into_iter().map(point_box).collect()
    }

    pub fn is_empty(&self) -> bool {
        self.min.cmpgt(self.max).any()
    }

    pub fn size(&self) -> DVec3 {
        (self.max - self.min).max(DVec3::ZERO)
    }

    pub fn union(self, other: Self) -> Self {
        Self {
            min: self.min.min(other.min),
            max: self.max.max(other.max),
        }
    }

    pub fn intersection(self, other: Self) -> Self {
        let common = Self {
            min: self.min.max(other.min),
            max: self.max.min(other.max),
        };
        if common.is_empty() {
            Self::EMPTY
        } else {
            common
        }
    }

    pub fn translated(self, by_mm: DVec3) -> Self {
        Self {
            min: self.min + by_mm,
            max: self.max + by_mm,
        }
    }
}

impl FromIterator<Bounds> for Bounds {
    fn from_iter<I: IntoIterator<Item = Self>>(boxes: I) -> Self {
        boxes.into_iter().fold(Self::EMPTY, Self::union)
    }
}

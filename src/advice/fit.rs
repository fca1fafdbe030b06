//! How well a section in some pose accounts for a picture.

use glam::DVec2;

use super::matching::{Pose, Stencil};
use super::picture::{BLUR_PX, MeltPicture, mapped, product, total};
use crate::geometry::Edge;
use crate::raster::{Grid, Plane};
use crate::reference::{Cut, PartId};

/// A section that fits correlates with the picture at least this well. Blur, halos and defects
/// keep a true one from 1.
const LEAST_CORRELATION: f64 = 0.8;
/// An explanation leaves at most this share of the disagreement.
const MOST_LEFT_SHARE: f64 = 0.2;
/// A fit is as good as another if it falls short of 1 by this many times as much, and this much more.
const AS_GOOD_RATIO: f64 = 1.5;
const AS_GOOD_CORRELATION: f64 = 0.004;
/// A pixel is missing or excess if its melt differs from the design's by more than this.
const LEAST_DIFFERENCE: f32 = 0.5;
/// Keeps a blank picture from dividing by zero.
const LEAST_VARIANCES: f64 = 1e-9;

/// The design at one height.
#[derive(Clone, Default)]
pub struct Section {
    /// Of all that is melted, supports too.
    pub edges: Vec<Edge>,
    /// For each edge, the part of the configuration that it comes from, and whether it is judged.
    owners: Vec<(PartId, bool)>,
}

impl FromIterator<Cut> for Section {
    fn from_iter<I: IntoIterator<Item = Cut>>(cuts: I) -> Self {
        let pairs = cuts
            .into_iter()
            .map(|cut| (cut.edge, (cut.part, cut.is_judged)));
        let (edges, owners) = pairs.unzip();
        Self { edges, owners }
    }
}

impl Section {
    pub fn cuts(&self) -> impl Iterator<Item = Cut> {
        let pairs = self.edges.iter().zip(&self.owners);
        pairs.map(|(&edge, &(part, is_judged))| Cut {
            part,
            is_judged,
            edge,
        })
    }

    pub fn only(&self, keeps: impl Fn(PartId) -> bool) -> Self {
        self.cuts().filter(|cut| keeps(cut.part)).collect()
    }

    pub fn translated(mut self, by_mm: DVec2) -> Self {
        (self.edges.as_flattened_mut().iter_mut()).for_each(|end| *end += by_mm);
        self
    }

    /// As a [`MeltPicture`] would show it.
    pub fn drawn(&self, pose: Pose, grid: &Grid) -> Plane {
        /// With these, an empty section stays blank and does not divide by zero.
        const LEAST_PEAK: f32 = 0.01;
        const FIRST_SUMS: (f32, f32) = (1e-3, 1e-3);
        let stencil = Stencil::fine(&self.edges, pose, grid);
        let blurred = stencil.coverage(grid).blurred(BLUR_PX);
        // Blurred, thin struts never reach 1. A picture is scaled so that they do, and so is this.
        let half = blurred.values.iter().copied().fold(LEAST_PEAK, f32::max) / 2.0;
        let bright = blurred.values.iter().filter(|&&value| value >= half);
        let (sum, count) = bright.fold(FIRST_SUMS, |(sum, n), value| (sum + value, n + 1.0));
        mapped(&blurred, |value| (value * count / sum).min(1.0))
    }
}

#[derive(Clone, Copy, Debug)]
pub struct SectionFit {
    pub pose: Pose,
    /// Pearson's, of the picture with the section as drawn.
    pub correlation: f64,
    pub missing_mm2: f64,
    pub excess_mm2: f64,
    /// How much of the section is in view, at the design's own scale.
    pub designed_mm2: f64,
}

impl SectionFit {
    pub fn new(picture: &MeltPicture, section: &Section, pose: Pose) -> Self {
        let MeltPicture { grid, melt, seen } = picture;
        let in_view = |section: &Section| product(&section.drawn(pose, grid), seen);
        let drawn = in_view(section);
        let judged = (section.owners.iter().any(|&(_, is_judged)| !is_judged))
            .then(|| in_view(&section.cuts().filter(|cut| cut.is_judged).collect()));
        let above_mm2 = |high: &Plane, low: &Plane| {
            let pairs = high.values.iter().zip(&low.values);
            pairs
                .filter(|&(high, low)| high - low > LEAST_DIFFERENCE)
                .count() as f64
                * grid.pixel_area_mm2()
        };
        let count = total(seen).max(1.0);
        let covariance = |a: &Plane, b: &Plane| total(&product(a, b)) - total(a) * total(b) / count;
        let variances = covariance(melt, melt) * covariance(&drawn, &drawn);
        Self {
            pose,
            correlation: covariance(melt, &drawn) / variances.max(LEAST_VARIANCES).sqrt(),
            missing_mm2: above_mm2(judged.as_ref().unwrap_or(&drawn), melt),
            excess_mm2: above_mm2(melt, &drawn),
            designed_mm2: total(&drawn) * grid.pixel_area_mm2() / pose.matrix2.determinant(),
        }
    }

    /// The area in which the picture and the section disagree.
    pub fn stray_mm2(&self) -> f64 {
        self.missing_mm2 + self.excess_mm2
    }

    pub fn is_alike(&self) -> bool {
        self.correlation >= LEAST_CORRELATION
    }

    pub fn is_as_good_as(&self, other: &Self) -> bool {
        1.0 - self.correlation <= AS_GOOD_RATIO * (1.0 - other.correlation) + AS_GOOD_CORRELATION
    }

    /// Whether it accounts for the picture, and for nearly all that `before` does not.
    pub fn explains(&self, before: &Self) -> bool {
        self.is_alike()
            && self.correlation > before.correlation
            && self.stray_mm2() <= MOST_LEFT_SHARE * before.stray_mm2()
    }
}

//! An image pyramid of the frame and the target. A difference of Gaussians leaves only their edges.

use glam::DVec2;

use crate::imaging::rectify::{field_of_px, px_of_field};
use crate::raster::{Frame, Mask, Plane};

const COARSEST_PX: usize = 64;
/// More pixels than this add time, and no accuracy that matters.
const FINEST_PX: usize = 512;
/// The pass band. The inner blur takes out noise; taking off the outer takes out shading.
const BAND_PX: [f64; 2] = [1.5, 5.0];
/// Where the filtered target is flatter than this, it says nothing about geometry.
const FLAT: f32 = 0.02;
/// The blur before an image is shrunk, in the new pixels. It keeps fine detail from aliasing.
const SHRINK_BLUR_PX: f64 = 0.45;

/// Both images are square here, whatever the field's shape, so that a quarter turn maps them.
pub struct Level {
    pub scan: Plane,
    pub target: Plane,
    /// The target's pixels that are near an edge.
    pub points: Vec<EdgePoint>,
}

pub struct EdgePoint {
    /// In field coordinates.
    pub bed: DVec2,
    pub value: f64,
}

/// At least two levels, coarsest first.
pub fn build(frame: &Frame, target: &Mask) -> Vec<Level> {
    let mut scan = Plane::new(
        frame.received.width(),
        frame.samples.iter().map(|&sample| sample.into()),
    );
    let mut design = Plane::zeros(target.width(), target.height());
    design.fill(target, 1.0);
    let width = scan.width.min(design.width);
    let mut side = 1 << width.clamp(2 * COARSEST_PX, FINEST_PX).ilog2();
    let mut levels = Vec::new();
    while side >= COARSEST_PX {
        (scan, design) = (resized(&scan, side), resized(&design, side));
        levels.insert(0, Level::new(&scan, &design));
        side /= 2;
    }
    levels
}

impl Level {
    fn new(scan: &Plane, design: &Plane) -> Self {
        let target = band_passed(design);
        let points = places(target.width)
            .map(|bed| EdgePoint {
                bed,
                value: value_at(&target, bed),
            })
            .filter(|point| {
                let rise = slope_at(&target, point.bed).length() * 2.0 / target.width as f64;
                point.value.abs() + rise > FLAT.into()
            })
            .collect();
        Self {
            scan: band_passed(scan),
            target,
            points,
        }
    }
}

/// The field coordinates of a square image's pixels, in reading order.
pub fn places(side: usize) -> impl Iterator<Item = DVec2> {
    (0..side * side).map(move |index| {
        field_of_px(
            DVec2::new((index % side) as f64, (index / side) as f64),
            DVec2::splat(side as f64),
        )
    })
}

pub fn value_at(image: &Plane, field: DVec2) -> f64 {
    let px = px_of_field(field, DVec2::new(image.width as f64, image.height as f64)).as_vec2();
    image.sample(px.x, px.y).into()
}

/// The gradient for a unit of the field coordinates.
pub fn slope_at(image: &Plane, field: DVec2) -> DVec2 {
    let half_px = 1.0 / image.width as f64;
    let along = |axis: DVec2| {
        value_at(image, field + axis * half_px) - value_at(image, field - axis * half_px)
    };
    DVec2::new(along(DVec2::X), along(DVec2::Y)) / (2.0 * half_px)
}

fn resized(image: &Plane, side: usize) -> Plane {
    let smooth = image.blurred(
        [image.width, image.height].map(|length| SHRINK_BLUR_PX * length as f64 / side as f64),
    );
    Plane::new(
        side,
        places(side).map(|field| value_at(&smooth, field) as f32),
    )
}

fn band_passed(image: &Plane) -> Plane {
    let [inner, outer] = BAND_PX.map(|sigma_px| image.blurred([sigma_px; 2]).values);
    Plane::new(
        image.width,
        inner.iter().zip(outer).map(|(inner, outer)| inner - outer),
    )
}

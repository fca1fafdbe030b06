//! Where the bed lies under the scan, and how that changes during a build.

use fastrand::Rng;
use glam::{DAffine2, DMat2, DVec2, Vec2};

use super::random::Draw;
use crate::config::{CalibrationConfig, Config};
use crate::imaging::rectify::{ScanGeometry, field_of_px, px_of_field};
use crate::raster::{Grid, Mask};

/// The layers in one cycle of the drift in X, in Y and in angle. They differ so that it never repeats.
const DRIFT_PERIODS: [f64; 3] = [230.0, 170.0, 310.0];

pub struct BedPose {
    /// The scan's grid, and the design's.
    grid: Grid,
    plate: Grid,
    shift_mm: DVec2,
    rotation_rad: f64,
    /// Along X and along Y.
    scale: DVec2,
    drift_mm: f64,
    drift_phases: [f64; 3],
    creep_way: Option<DVec2>,
    warp: Option<Warp>,
}

impl BedPose {
    pub fn new(config: &Config, plate: Grid, rng: &mut Rng) -> Self {
        let (machine, calibration, grid) =
            (&config.simulate, &config.calibration, config.imaging.grid());
        Self {
            warp: (*calibration != CalibrationConfig::default())
                .then(|| Warp::new(calibration, grid)),
            grid,
            plate,
            shift_mm: machine.shift_mm.into(),
            rotation_rad: machine.rotation_deg.to_radians(),
            scale: machine.scale * DVec2::new(machine.aspect.sqrt(), machine.aspect.sqrt().recip()),
            drift_mm: machine.drift_mm,
            creep_way: None,
            drift_phases: [0; 3].map(|_| rng.angle()),
        }
    }

    /// Moves the image for good. It goes towards the middle, so that jumps do not add up.
    pub fn jump(&mut self, distance_mm: f64, rng: &mut Rng) {
        const ASIDE_RAD: [f64; 2] = [-0.6, 0.6];
        let way = DVec2::from_angle(rng.within(ASIDE_RAD)).rotate(self.inwards());
        self.shift_mm += way * distance_mm;
    }

    /// Moves the image the same way at each call.
    pub fn creep(&mut self, distance_mm: f64) {
        let inwards = self.inwards();
        self.shift_mm += *self.creep_way.get_or_insert(inwards) * distance_mm;
    }

    fn inwards(&self) -> DVec2 {
        (-self.shift_mm).normalize_or(DVec2::X)
    }

    pub fn placement(&self, layer: u32) -> ScanPlacement<'_> {
        ScanPlacement {
            pose: self,
            to_image: self.design_to_image_px(layer),
        }
    }

    /// Takes a pixel of the design to where it shows in an undistorted scan of `layer`.
    fn design_to_image_px(&self, layer: u32) -> DAffine2 {
        let [x_mm, y_mm, turn_mm] = [0, 1, 2].map(|axis| {
            let cycles = f64::from(layer) / DRIFT_PERIODS[axis];
            self.drift_mm * (self.drift_phases[axis] + std::f64::consts::TAU * cycles).sin()
        });
        let field_width_mm = self.plate.fov_mm[2] - self.plate.fov_mm[0];
        let centre_mm = DVec2::from(self.plate.centre_mm());
        let moved = DAffine2::from_scale_angle_translation(
            self.scale,
            self.rotation_rad + turn_mm / field_width_mm,
            centre_mm + self.shift_mm + DVec2::new(x_mm, y_mm),
        ) * DAffine2::from_translation(-centre_mm);
        let px_to_mm = |grid: &Grid| {
            let [width_mm, height_mm] = grid.pixel_mm();
            let first_mm = grid.mm_of([0.0, 0.0]).into();
            DAffine2::from_scale_angle_translation(DVec2::new(width_mm, -height_mm), 0.0, first_mm)
        };
        px_to_mm(&self.grid).inverse() * moved * px_to_mm(&self.plate)
    }
}

/// The pose in one layer.
pub struct ScanPlacement<'a> {
    pose: &'a BedPose,
    to_image: DAffine2,
}

impl ScanPlacement<'_> {
    /// Fills `places` with the pixel of the design that each pixel of a scan's row shows.
    pub fn trace_row(&self, row: usize, places: &mut Vec<Vec2>) {
        let width = self.pose.grid.width;
        let to_design = self.to_image.inverse().as_affine2();
        places.clear();
        match &self.pose.warp {
            Some(warp) => places.extend(
                warp.sources[row * width..][..width]
                    .iter()
                    .map(|&px| to_design.transform_point2(px)),
            ),
            None => places
                .extend((0..width as i32).map(|column| {
                    to_design.transform_point2(Vec2::new(column as f32, row as f32))
                })),
        }
    }

    /// The pixels of the design that the scan covers.
    pub fn seen(&self) -> Mask {
        let Grid { width, height, .. } = self.pose.grid;
        let size = DVec2::new(width as f64, height as f64);
        let Grid { width, height, .. } = self.pose.plate;
        let is_seen = |column: usize, row: usize| {
            let design_px = DVec2::new(column as f64, row as f64);
            let image = field_of_px(self.to_image.transform_point2(design_px), size);
            let scan = (self.pose.warp.as_ref()).map_or(image, |warp| warp.geometry.scan_of(image));
            image.abs().max(scan.abs()).max_element() <= 1.0
        };
        // The scan is convex, or very nearly, so only the ends of a row need looking for.
        Mask::from_rows(width, height, |row, out| {
            if let Some(first) = (0..width).find(|&column| is_seen(column, row)) {
                let last = (first..width)
                    .rfind(|&column| is_seen(column, row))
                    .unwrap_or(first);
                out.push(first..last + 1, ());
            }
        })
    }
}

/// The lasting geometry that `[calibration]` describes, which the simulated machine then has.
struct Warp {
    geometry: ScanGeometry,
    /// The pixel of the undistorted image that each pixel of the scan shows.
    sources: Vec<Vec2>,
}

impl Warp {
    fn new(calibration: &CalibrationConfig, grid: Grid) -> Self {
        let geometry = ScanGeometry::new(calibration, &grid);
        let slope = |axis: DVec2| geometry.scan_of(axis / 2.0) - geometry.scan_of(-axis / 2.0);
        let undo = DMat2::from_cols(slope(DVec2::X), slope(DVec2::Y)).inverse();
        let size = DVec2::new(grid.width as f64, grid.height as f64);
        let source = |index: usize| {
            let px = DVec2::new((index % grid.width) as f64, (index / grid.width) as f64);
            let scan = field_of_px(px, size);
            // The chord method inverts the geometry, which is nearly affine.
            let closer = |bed: DVec2, _| bed + undo * (scan - geometry.scan_of(bed));
            px_of_field((0..8).fold(DVec2::ZERO, closer), size).as_vec2()
        };
        let sources = (0..grid.width * grid.height).map(source).collect();
        Self { geometry, sources }
    }
}

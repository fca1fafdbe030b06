//! Each detector's mean signal in the cells of the height map.

use glam::{DAffine2, DVec2, IVec2};
use rayon::prelude::*;

use crate::config::CalibrationConfig;
use crate::imaging::Transform;
use crate::imaging::rectify::{ScanGeometry, half_field_mm, px_of_field};
use crate::raster::{Bitmap, Bounds, Frame, Gray16, Grid, Plane};

/// A cell is unknown if more than one in this many of its samples is at full scale.
const SATURATED_ONE_IN: u32 = 8;

/// The plate in cells of about `cell_mm`, each a whole number of pixels.
pub fn cell_grid(plate: &Grid, cell_mm: f64) -> Grid {
    let [across, down] = plate.radii_px(cell_mm).map(|px| px.round().max(1.0));
    Grid {
        width: ((plate.width as f64 / across).round() as usize).max(1),
        height: ((plate.height as f64 / down).round() as usize).max(1),
        ..*plate
    }
}

/// The cells that one scan covers.
pub struct FieldCells {
    field: Grid,
    cells: Grid,
    geometry: ScanGeometry,
    pub bounds: Bounds,
}

impl FieldCells {
    pub fn new(field: Grid, cells: Grid, calibration: &CalibrationConfig) -> Self {
        let [x_min, y_min, x_max, y_max] = field.fov_mm;
        let [[left, top], [right, bottom]] = [[x_min, y_max], [x_max, y_min]]
            .map(|corner| cells.px_of(corner).map(|cell| cell.ceil() as usize));
        let span = |first: usize, end: usize, count: usize| {
            let first = first.min(count - 1);
            first..end.clamp(first + 1, count)
        };
        Self {
            field,
            cells,
            geometry: ScanGeometry::new(calibration, &field),
            bounds: Bounds {
                columns: span(left, right, cells.width),
                rows: span(top, bottom, cells.height),
            },
        }
    }

    /// A plane over `bounds` for each live detector, with NaN where too little arrived.
    /// `transform` says where the design lies in the frame.
    pub fn signals(&self, frame: &Frame, transform: Option<Transform>) -> Vec<Plane> {
        let received = Bitmap::of_mask(&frame.received);
        let size = DVec2::new(received.width() as f64, received.height() as f64);
        let half_mm = half_field_mm(&self.field);
        let side_px = (DVec2::from(self.cells.pixel_mm()) / half_mm * size / 2.0).round();
        let side_px = side_px.max(DVec2::ONE);
        let pose = transform.map_or(DAffine2::IDENTITY, as_map);
        let window = |column: usize, row: usize| {
            let place_mm = DVec2::from(self.cells.mm_of([column as f64, row as f64]));
            let shown_mm = pose.transform_point2(place_mm - DVec2::from(self.field.centre_mm()));
            let middle = px_of_field(self.geometry.scan_of(shown_mm / half_mm), size);
            let first = (middle - (side_px - 1.0) / 2.0).round().as_ivec2();
            let [first, end] = [first, first + side_px.as_ivec2()]
                .map(|px| px.clamp(IVec2::ZERO, size.as_ivec2()));
            Bounds {
                columns: first.x as usize..end.x as usize,
                rows: first.y as usize..end.y as usize,
            }
        };
        let Bounds { columns, rows } = &self.bounds;
        let row_of_windows = |row| columns.clone().map(move |column| window(column, row));
        let windows = Vec::from_iter(rows.clone().flat_map(row_of_windows));
        let least_px = (side_px.element_product() / 2.0).ceil() as u32;
        let signal = |image: &Gray16| {
            let mean = |window| mean(image, &received, window, frame.full_scale, least_px);
            Plane::new(columns.len(), windows.iter().map(mean))
        };
        frame.detectors.par_iter().flatten().map(signal).collect()
    }
}

/// As a map of places that are measured from the middle of the field.
fn as_map(transform: Transform) -> DAffine2 {
    let stretch = transform.aspect.unwrap_or(1.0).sqrt();
    DAffine2::from_scale_angle_translation(
        transform.scale * DVec2::new(stretch, stretch.recip()),
        transform.rotation_deg.to_radians(),
        transform.shift_mm.into(),
    )
}

fn mean(image: &Gray16, received: &Bitmap, window: &Bounds, full_scale: u16, least_px: u32) -> f32 {
    let (mut sum, mut count, mut saturated) = (0_u64, 0, 0);
    for row in window.rows.clone() {
        if received.count_in(row, window.columns.clone()) == window.columns.len() {
            for &value in &image.as_raw()[row * received.width()..][window.columns.clone()] {
                sum += u64::from(value);
                saturated += u32::from(value >= full_scale);
            }
            count += window.columns.len() as u32;
        }
    }
    match count >= least_px && saturated * SATURATED_ONE_IN <= count {
        true => sum as f32 / count as f32,
        false => f32::NAN,
    }
}

//! Where pixels lie on the bed.

/// A field of view cut into pixels. Columns run with X; rows run against Y.
///
/// Pixel coordinates are continuous, with whole numbers at pixel centres.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Grid {
    /// `[x_min, y_min, x_max, y_max]`
    pub fov_mm: [f64; 4],
    pub width: usize,
    pub height: usize,
}

/// Why a field of view and a size make no grid.
#[derive(Debug, PartialEq, thiserror::Error)]
pub enum GridError {
    #[error(
        "the field of view {0:?} must be x_min, y_min, x_max, y_max, each minimum below its maximum"
    )]
    FieldOfView([f64; 4]),
    #[error("the size {0} x {1} px must be from 1 to {max} px a side", max = Grid::MAX_SIDE_PX)]
    Size(usize, usize),
}

impl Grid {
    /// The longest side. Runs keep their columns in 16 bits.
    pub const MAX_SIDE_PX: usize = 16_384;

    pub fn new(fov_mm: [f64; 4], [width, height]: [usize; 2]) -> Result<Self, GridError> {
        let [x_min, y_min, x_max, y_max] = fov_mm;
        let is_extent = |span_mm: f64| span_mm.is_normal() && span_mm > 0.0;
        if !is_extent(x_max - x_min) || !is_extent(y_max - y_min) {
            return Err(GridError::FieldOfView(fov_mm));
        }
        if [width, height]
            .iter()
            .any(|side| !(1..=Self::MAX_SIDE_PX).contains(side))
        {
            return Err(GridError::Size(width, height));
        }
        Ok(Self {
            fov_mm,
            width,
            height,
        })
    }

    /// A pixel's width and height.
    pub fn pixel_mm(&self) -> [f64; 2] {
        let [x_min, y_min, x_max, y_max] = self.fov_mm;
        [
            (x_max - x_min) / self.width as f64,
            (y_max - y_min) / self.height as f64,
        ]
    }

    pub fn pixel_area_mm2(&self) -> f64 {
        let [width_mm, height_mm] = self.pixel_mm();
        width_mm * height_mm
    }

    /// The side of a square with a pixel's area.
    pub fn mean_pixel_mm(&self) -> f64 {
        self.pixel_area_mm2().sqrt()
    }

    /// A length in pixels, across and down.
    pub fn radii_px(&self, length_mm: f64) -> [f64; 2] {
        self.pixel_mm().map(|pixel_mm| length_mm / pixel_mm)
    }

    /// The middle of the field of view.
    pub fn centre_mm(&self) -> [f64; 2] {
        let [x_min, y_min, x_max, y_max] = self.fov_mm;
        [x_min.midpoint(x_max), y_min.midpoint(y_max)]
    }

    /// The place on the bed of `[column, row]`.
    pub fn mm_of(&self, [column, row]: [f64; 2]) -> [f64; 2] {
        let [width_mm, height_mm] = self.pixel_mm();
        [
            self.fov_mm[0] + (column + 0.5) * width_mm,
            self.fov_mm[3] - (row + 0.5) * height_mm,
        ]
    }

    /// The `[column, row]` of a place on the bed.
    pub fn px_of(&self, [x_mm, y_mm]: [f64; 2]) -> [f64; 2] {
        let [width_mm, height_mm] = self.pixel_mm();
        [
            (x_mm - self.fov_mm[0]) / width_mm - 0.5,
            (self.fov_mm[3] - y_mm) / height_mm - 0.5,
        ]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_pixel_is_at_the_top_left() {
        let grid = Grid::new([-2.0, 0.0, 2.0, 1.0], [4, 2]).unwrap();
        assert_eq!(grid.mm_of([0.0, 0.0]), [-1.5, 0.75]);
        assert_eq!(grid.px_of([1.5, 0.25]), [3.0, 1.0]);
    }

    #[test]
    fn impossible_grids_are_refused() {
        assert!(Grid::new([0.0, 0.0, 0.0, 1.0], [4, 4]).is_err());
        assert!(Grid::new([0.0, 0.0, f64::NAN, 1.0], [4, 4]).is_err());
        assert_eq!(
            Grid::new([0.0, 0.0, 1.0, 1.0], [0, 4]),
            Err(GridError::Size(0, 4))
        );
    }
}

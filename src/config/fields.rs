//! The fields of `[imaging]`: the scans of a layer, and the plate that they make together.

use super::{Config, ImagingConfig, Invalid};
use crate::geometry::box_round;
use crate::raster::{Bitmap, Bounds, Grid, GridError, Inset};

/// Each has an imager of its own, and is held until its layer is whole.
const MAX_FIELDS: usize = 256;

impl ImagingConfig {
    /// The grid of each of a layer's scans.
    pub fn fields(&self) -> impl Iterator<Item = Grid> + Clone {
        let [width, height] = self.size_px;
        (self.fov_mm.iter().chain(&self.fields_mm)).map(move |&fov_mm| Grid {
            fov_mm,
            width,
            height,
        })
    }

    pub fn field_count(&self) -> u32 {
        self.fields().count() as u32
    }

    /// The plate: the box round all fields, in the pixels of the finest.
    pub fn grid(&self) -> Grid {
        let boxes = self.fields().map(|field| field.fov_mm);
        let fov_mm = boxes.reduce(box_round).unwrap_or_default();
        let [width, height] = [0, 1].map(|axis| {
            let pixels_mm = self.fields().map(|field| field.pixel_mm()[axis]);
            ((fov_mm[axis + 2] - fov_mm[axis]) / pixels_mm.fold(f64::MAX, f64::min)).round()
                as usize
        });
        Grid {
            fov_mm,
            width,
            height,
        }
    }

    /// The pixels of the plate that are in no field.
    pub fn between_fields(&self) -> Bitmap {
        let plate = self.grid();
        let mut scanned = Bitmap::empty(plate.width, plate.height);
        for field in self.fields() {
            let Bounds { columns, rows } = Inset::new(&field, &plate).bounds();
            rows.for_each(|row| scanned.fill(row, columns.clone()));
        }
        scanned.inverted()
    }

    pub(super) fn validate_fields(&self) -> Result<(), Invalid> {
        let refuse = |key: &str, cause: String| {
            let key = format!("imaging{key}");
            Err(Invalid { key, cause })
        };
        match (self.fov_mm, self.fields_mm.len()) {
            (None, 0) => {
                let cause = "`fov_mm` is missing; for several scans, give `fields_mm`".into();
                return refuse("", cause);
            }
            (Some(_), 1..) => {
                return refuse(".fields_mm", "give this or `fov_mm`, not both".into());
            }
            (_, count) if count > MAX_FIELDS => {
                let cause = format!("{count} fields are more than {MAX_FIELDS}");
                return refuse(".fields_mm", cause);
            }
            _ => {}
        }
        for (index, field) in self.fields().enumerate() {
            let Err(error) = Grid::new(field.fov_mm, self.size_px) else {
                continue;
            };
            let key = match error {
                GridError::Size(..) => ".size_px".into(),
                GridError::FieldOfView(_) if self.fov_mm.is_some() => ".fov_mm".into(),
                GridError::FieldOfView(_) => format!(".fields_mm[{index}]"),
            };
            return refuse(&key, error.to_string());
        }
        let Grid {
            fov_mm,
            width,
            height,
        } = self.grid();
        if Grid::new(fov_mm, [width, height]).is_err() {
            let most = Grid::MAX_SIDE_PX;
            let cause =
                format!("the plate would be {width} x {height} px, and may have {most} a side");
            return refuse(".fields_mm", cause);
        }
        Ok(())
    }
}

impl Config {
    /// For each field, the configuration of a build that has only that one.
    pub fn of_each_field(&self) -> Vec<Self> {
        let of_field = |field: Grid| {
            let mut config = self.clone();
            (config.imaging.fov_mm, config.imaging.fields_mm) = (Some(field.fov_mm), Vec::new());
            config
        };
        self.imaging.fields().map(of_field).collect()
    }
}

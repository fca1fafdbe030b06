//! A small build whose defects have a known place and size, for the report and the notifiers.

use std::fs;
use std::ops::RangeInclusive;
use std::path::Path;

use tempfile::TempDir;

use crate::support::{Finished, boxes_stl, ebmon};

/// A name that is markup, a formula and a quotation at once.
pub const FLAWED_PART: &str = "=<i>\"wing\"</i>";
pub const LAYERS: u32 = 10;
/// Boxes are `[x_min, y_min, x_max, y_max]`. Nothing is symmetric, so a flipped axis shows.
pub const VOID_MM: [f64; 4] = [-4.0, 5.0, -2.0, 6.5];
pub const VOID_LAYERS: RangeInclusive<u32> = 3..=5;
pub const LUMP_MM: [f64; 4] = [6.0, 8.0, 7.5, 9.0];
pub const LUMP_LAYER: u32 = 7;
/// The sensor is dead in this layer, which is above the sound part.
pub const BLIND_LAYER: u32 = 9;

const FLAWED_MM: [f64; 4] = [-6.0, 1.0, 1.0, 8.0];
const SOUND_MM: [f64; 4] = [3.0, -1.0, 8.0, 4.0];
const SOUND_LAYERS: u32 = 8;
const FOV_MM: [f64; 4] = [-8.0, -3.0, 10.0, 11.0];
const SIZE_PX: [usize; 2] = [180, 112];

pub struct Plate {
    folder: TempDir,
    /// The plate, then the top of each layer.
    pub heights_mm: Vec<f64>,
}

impl Plate {
    /// `settings` is added to `build.toml`.
    pub fn new(settings: &str) -> Self {
        Self::with_thicknesses([0.05; LAYERS as usize], settings)
    }

    pub fn with_thicknesses(thicknesses_mm: [f64; LAYERS as usize], settings: &str) -> Self {
        let heights_mm: Vec<f64> = (0..=thicknesses_mm.len())
            .map(|n| thicknesses_mm[..n].iter().sum())
            .collect();
        let folder = TempDir::new().unwrap();
        for (file, [x0, y0, x1, y1], layers) in [
            ("flawed.stl", FLAWED_MM, LAYERS),
            ("sound.stl", SOUND_MM, SOUND_LAYERS),
        ] {
            let stl = boxes_stl(&[[x0, y0, 0.0, x1, y1, heights_mm[layers as usize]]]);
            fs::write(folder.path().join(file), stl).unwrap();
        }
        let config = format!(
            "build.name = '</title><script>'\nbuild.layer_heights_mm = {:?}\n\
             build.parts = [{{file = 'flawed.stl', name = '{FLAWED_PART}'}}, {{file = 'sound.stl'}}]\n\
             imaging = {{fov_mm = {FOV_MM:?}, size_px = {SIZE_PX:?}}}\nlogger.format = 'raw-u16'\n{settings}",
            &heights_mm[1..]
        );
        fs::write(folder.path().join("build.toml"), config).unwrap();
        Self { folder, heights_mm }
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    pub fn ebmon(&self, line: &str) -> Finished {
        ebmon(self.path(), line.split(' '))
    }

    /// Fills the default data folder with the layers up to `last`, and deletes all else.
    pub fn replay_through(self, last: u32) -> Self {
        fs::write(self.path().join("capture.bin"), scans(1..=last)).unwrap();
        let status = i32::from(last >= *VOID_LAYERS.start());
        self.ebmon("replay capture.bin --config build.toml --data ebmon-data")
            .expect_status(status);
        for file in ["capture.bin", "build.toml", "flawed.stl", "sound.stl"] {
            fs::remove_file(self.path().join(file)).unwrap();
        }
        self
    }
}

/// What a `raw-u16` logger sends for these layers.
pub fn scans(layers: RangeInclusive<u32>) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(1);
    let ([x_min, y_min, x_max, y_max], [width, height]) = (FOV_MM, SIZE_PX);
    let mut bytes = Vec::new();
    for layer in layers {
        for pixel in 0..width * height {
            let x = x_min + ((pixel % width) as f64 + 0.5) * (x_max - x_min) / width as f64;
            let y = y_max - ((pixel / width) as f64 + 0.5) * (y_max - y_min) / height as f64;
            let level = match layer {
                BLIND_LAYER => 0,
                _ => rng.u16(1000..1200) + 1000 * u16::from(is_solid(layer, x, y)),
            };
            bytes.extend(level.to_le_bytes());
        }
    }
    bytes
}

fn is_solid(layer: u32, x: f64, y: f64) -> bool {
    let within = |[x0, y0, x1, y1]: [f64; 4]| (x0..x1).contains(&x) && (y0..y1).contains(&y);
    within(FLAWED_MM) && !(within(VOID_MM) && VOID_LAYERS.contains(&layer))
        || within(SOUND_MM) && layer <= SOUND_LAYERS
        || within(LUMP_MM) && layer == LUMP_LAYER
}

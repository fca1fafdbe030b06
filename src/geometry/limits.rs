//! The largest inputs that are accepted. Each is well above a real build.

use std::ops::RangeInclusive;

use anyhow::{Result, ensure};
use glam::DVec3;

/// In one file, with every copy of a component counted.
pub const TRIANGLES: u64 = 100_000_000;
/// In one file, with every copy counted.
pub const BEAMS: u64 = 20_000_000;
pub const LAYERS: u32 = 200_000;
pub const LAYER_MM: RangeInclusive<f64> = 1e-6..=1e3;
/// Each part and its supports need a 16-bit label.
pub const PARTS: usize = 10_000;
/// The size of a scale factor.
pub const SCALE: RangeInclusive<f64> = 1e-6..=1e6;
/// How far from the origin anything may lie.
pub const REACH_MM: f64 = 1e6;
/// The size of a Common Layer Interface file, and of the unpacked models in a 3MF file.
pub const FILE_BYTES: u64 = 16 << 30;
/// How many times its packed size a large model in a 3MF file may be. Real ones are under 20.
pub const EXPANSION: u64 = 200;
/// Levels of 3MF components.
pub const NESTING: usize = 64;
/// Placed objects in one 3MF file.
pub const INSTANCES: u64 = 1_000_000;

pub fn require_triangles(count: u64) -> Result<()> {
    require_at_most(count, TRIANGLES, "triangles")
}

#[inline]
pub fn require_at_most(count: u64, limit: u64, things: &str) -> Result<()> {
    ensure!(
        count <= limit,
        "it holds {count} {things} or more; the limit is {limit}"
    );
    Ok(())
}

#[inline]
pub fn require_in_reach(point_mm: DVec3) -> Result<()> {
    ensure!(
        point_mm.abs().cmple(DVec3::splat(REACH_MM)).all(),
        "a point lies at ({:.3e}, {:.3e}, {:.3e}) mm, past the limit of {REACH_MM} mm from the \
         origin; the file is damaged, or its units or scale are wrong",
        point_mm.x,
        point_mm.y,
        point_mm.z
    );
    Ok(())
}

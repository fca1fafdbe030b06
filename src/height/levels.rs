//! Heights as the 16-bit levels of `height.png`. Level 0 is no data.

const ZERO: f32 = 32_768.0;
/// Each level is a tenth of a micrometre, so they reach 3.2 mm either way.
const LEVELS_PER_MM: f32 = 10_000.0;

pub fn level_of(height_mm: f32) -> u16 {
    // The cast clips at the top, and makes NaN zero.
    (ZERO + LEVELS_PER_MM * height_mm)
        .round()
        .clamp(1.0, f32::MAX) as u16
}

pub fn height_of(level: u16) -> Option<f32> {
    (level > 0).then(|| (f32::from(level) - ZERO) / LEVELS_PER_MM)
}

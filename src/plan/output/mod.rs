//! The file formats of a path. Each layer is encoded alone, so layers can be encoded in parallel.

mod cli_file;
mod gcode;
mod obp;

pub use cli_file::CliFile;
pub use gcode::{Dialect, Extruder, Gcode};
pub use obp::obp_layer;

use glam::{DVec2, I64Vec2};

/// Paths are written to the micrometre.
fn micrometres(point_mm: DVec2) -> I64Vec2 {
    (point_mm * 1000.0).round().as_i64vec2()
}

/// Writes `value / 10^decimals`. A path has millions of numbers, and `write!` would take longer
/// over them than everything else together.
fn push_number(out: &mut Vec<u8>, value: i64, decimals: usize) {
    let (mut digits, mut first) = ([b'0'; 20], 20);
    let mut rest = value.unsigned_abs();
    while rest > 0 {
        first -= 1;
        digits[first] += (rest % 10) as u8;
        rest /= 10;
    }
    let point = digits.len() - decimals;
    if value < 0 {
        out.push(b'-');
    }
    out.extend_from_slice(&digits[first.min(point - 1)..point]);
    if decimals > 0 {
        out.push(b'.');
        out.extend_from_slice(&digits[point..]);
    }
}

/// A part's name with nothing that either format could take for a command, a comment or a field.
fn plain_name(name: &str) -> String {
    let is_plain = |c: char| c.is_alphanumeric() || " -_.+".contains(c);
    name.replace(|c| !is_plain(c), "_")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_their_sign_and_their_zeros() {
        for (value, decimals, text) in [
            (0, 0, "0"),
            (0, 3, "0.000"),
            (-5, 3, "-0.005"),
            (120_050, 3, "120.050"),
            (i64::MIN, 0, "-9223372036854775808"),
        ] {
            let mut out = Vec::new();
            push_number(&mut out, value, decimals);
            assert_eq!(out, text.as_bytes());
        }
    }

    #[test]
    fn a_name_cannot_carry_a_command() {
        assert_eq!(plain_name("hüfte\nG1 $$A//,\""), "hüfte_G1 __A____");
    }
}

//! Writes Freemelt's Open Beam Path: protobuf packets, each after its length. A file is one layer.
//!
//! The field numbers are those of `OBP.proto` in `obplib`. Two kinds of packet are too little to
//! take a protobuf compiler into the build.

use anyhow::{Result, ensure};
use glam::DVec2;

use super::micrometres;
use crate::plan::exposure::{point_count, points_along};
use crate::plan::path::LayerPath;
use crate::plan::region::Segment;
use crate::plan::settings::{Beam, VectorKind};

/// The fields of `Packet`.
const LINE: u8 = 10;
const TIMED_POINTS: u8 = 11;
/// A layer is held in memory, at 25 bytes a point.
const MAX_POINTS: f64 = 20e6;

/// The bytes of a protobuf message.
#[derive(Default)]
struct Protobuf(Vec<u8>);

/// Each vector is a line, but for the hatch of a pulsed beam, which is timed points.
pub fn obp_layer(path: &LayerPath, beam: &Beam) -> Result<Vec<u8>> {
    let is_pulsed = |kind| beam.is_pulsed && kind == VectorKind::Hatch;
    let pulsed = path.vectors().filter(|&(kind, _)| is_pulsed(kind));
    let points: f64 = pulsed.map(|(_, vector)| point_count(vector, beam)).sum();
    ensure!(
        points <= MAX_POINTS,
        "layer {} would have {points} timed points; the limit is {MAX_POINTS}",
        path.layer
    );
    let mut file = Protobuf::default();
    for (kind, vector) in path.vectors() {
        let packet = match is_pulsed(kind) {
            true => Protobuf::default().message(TIMED_POINTS, &timed_points(vector, beam)?),
            false => Protobuf::default().message(LINE, &line(kind, vector, beam)),
        };
        file = file.delimited(&packet);
    }
    Ok(file.0)
}

fn line(kind: VectorKind, [start, end]: Segment, beam: &Beam) -> Protobuf {
    let speed_um_s = (beam.speed_mm_s(kind) * 1e3).round() as u64;
    (with_parameters(kind, beam).point(2, start).point(4, end)).number(6, speed_um_s)
}

fn timed_points(vector: Segment, beam: &Beam) -> Result<Protobuf> {
    let mut message = with_parameters(VectorKind::Hatch, beam);
    for point in points_along(VectorKind::Hatch, vector, beam) {
        let time_s = point.stretch_mm.length() / beam.speed_mm_s(VectorKind::Hatch);
        // A time of 0 would mean that of the point before.
        let time_ns = (time_s * 1e9).round().max(1.0) as u64;
        ensure!(
            time_ns <= u32::MAX.into(),
            "Open Beam Path cannot hold a point for {time_s:.1} s; its limit is 4.29 s"
        );
        let point = Protobuf::default().point(1, point.place_mm);
        message = message.message(2, &point.number(3, time_ns));
    }
    Ok(message)
}

/// Each kind of packet starts with the beam's parameters.
fn with_parameters(kind: VectorKind, beam: &Beam) -> Protobuf {
    let parameters = Protobuf::default().float(1, beam.spot_size_um);
    Protobuf::default().message(1, &parameters.float(2, beam.power_w(kind)))
}

impl Protobuf {
    fn number(self, field: u8, value: u64) -> Self {
        self.bytes(&[field << 3]).varint(value)
    }

    /// X goes in `field`, and Y in the next.
    fn point(self, field: u8, point_mm: DVec2) -> Self {
        let [x_um, y_um] = micrometres(point_mm).as_dvec2().to_array();
        self.double(field, x_um).double(field + 1, y_um)
    }

    fn double(self, field: u8, value: f64) -> Self {
        self.bytes(&[field << 3 | 1]).bytes(&value.to_le_bytes())
    }

    fn float(self, field: u8, value: f64) -> Self {
        (self.bytes(&[field << 3 | 5])).bytes(&(value as f32).to_le_bytes())
    }

    fn message(self, field: u8, inner: &Self) -> Self {
        self.bytes(&[field << 3 | 2]).delimited(inner)
    }

    fn delimited(self, inner: &Self) -> Self {
        self.varint(inner.0.len() as u64).bytes(&inner.0)
    }

    fn varint(mut self, mut value: u64) -> Self {
        while value >= 0x80 {
            self.0.push(value as u8 | 0x80);
            value >>= 7;
        }
        self.bytes(&[value as u8])
    }

    fn bytes(mut self, bytes: &[u8]) -> Self {
        self.0.extend(bytes);
        self
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::plan::region::Region;
    use crate::plan::settings::Settings;

    #[test]
    fn a_line_is_as_the_schema_says() {
        let Settings { strategy, beam, .. } =
            Settings::parse("hatch_mm = 1\nouter_contours = 0\nspot_size_um = 2\nspeed_mm_s = 0.3");
        let path = LayerPath::of(Region::rectangle([-1.0, 0.0, 3.0, 1.0]), &strategy);
        let mut expected = b"\x35\x52\x33\x0a\x0a\x0d\0\0\0\x40\x15\0\0\x16\x44".to_vec();
        for (key, um) in [
            (0x11, -1000.0),
            (0x19, 500.0),
            (0x21, 3000.0),
            (0x29, 500.0),
        ] {
            expected.push(key);
            expected.extend(f64::to_le_bytes(um));
        }
        expected.extend(b"\x30\xac\x02");
        assert_eq!(obp_layer(&path, &beam).unwrap(), expected);
    }
}

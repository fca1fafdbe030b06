//! Writes the Common Layer Interface, as text or binary, in micrometres.

use glam::{DVec2, DVec3};

use super::{micrometres, plain_name, push_number};
use crate::plan::path::{LayerPath, PartPath};
use crate::plan::region::Ring;

/// A polyline's meaning.
#[derive(Clone, Copy)]
enum Direction {
    Hole = 0,
    Outer = 1,
    /// Encloses nothing. The beam's contours are such lines, though they end where they begin.
    Open = 2,
}

/// A command's name in a text file, and its number in a binary one.
type Command = (&'static str, u16);
const LAYER: Command = ("LAYER", 127);
const POLYLINE: Command = ("POLYLINE", 130);
const HATCHES: Command = ("HATCHES", 132);

#[derive(Clone, Copy, Debug)]
pub struct CliFile {
    pub binary: bool,
    /// Whether each section's own outline is written beside the beam's path.
    pub outlines: bool,
}

impl CliFile {
    /// The header, and an empty layer at the bottom of the box that gives the first its thickness.
    pub fn start(&self, names: &[&str], [min, max]: [DVec3; 2], layers: u32) -> Vec<u8> {
        let form = if self.binary { "BINARY" } else { "ASCII" };
        let mut header = format!("$$HEADERSTART\n$${form}\n$$UNITS/0.001\n$$VERSION/200\n");
        for (id, name) in (1..).zip(names) {
            header += &format!("$$LABEL/{id},{}\n", plain_name(name));
        }
        let corners = [min, max].map(|p| format!("{:.3},{:.3},{:.3}", p.x, p.y, p.z));
        header += &format!("$$DIMENSION/{}\n", corners.join(","));
        header += &format!("$$LAYERS/{}\n$$HEADEREND", layers + 1);
        if !self.binary {
            header += "\n$$GEOMETRYSTART\n";
        }
        let mut out = header.into_bytes();
        self.push_layer_top(&mut out, min.z);
        out
    }

    pub fn layer(&self, path: &LayerPath) -> Vec<u8> {
        let mut out = Vec::new();
        self.push_layer_top(&mut out, path.top_mm);
        for part in &path.parts {
            self.push_part(&mut out, part);
        }
        out
    }

    pub fn end(&self) -> &'static [u8] {
        if self.binary { b"" } else { b"$$GEOMETRYEND\n" }
    }

    fn push_layer_top(&self, out: &mut Vec<u8>, top_mm: f64) {
        // A layer need not be a whole number of micrometres thick.
        let top_um = (top_mm * 1e6).round() / 1e3;
        if self.binary {
            out.extend(LAYER.1.to_le_bytes());
            out.extend((top_um as f32).to_le_bytes());
        } else {
            out.extend(format!("$${}/{top_um}\n", LAYER.0).bytes());
        }
    }

    fn push_part(&self, out: &mut Vec<u8>, part: &PartPath) {
        let id = part.section.part + 1;
        let mut push_ring = |ring: &Ring, direction: Direction| {
            let points = ring.iter().chain(ring.first()).map(|&point| point.into());
            let integers = [id, direction as usize, ring.len() + 1];
            self.push(out, POLYLINE, &integers, points);
        };
        if self.outlines {
            for shape in part.section.region.shapes() {
                push_ring(&shape[0], Direction::Outer);
                shape[1..]
                    .iter()
                    .for_each(|hole| push_ring(hole, Direction::Hole));
            }
        }
        for (_, ring) in &part.contours {
            push_ring(ring, Direction::Open);
        }
        for block in &part.blocks {
            let points = block.iter().flatten().copied();
            self.push(out, HATCHES, &[id, block.len()], points);
        }
    }

    fn push(
        &self,
        out: &mut Vec<u8>,
        (name, number): Command,
        integers: &[usize],
        points_mm: impl Iterator<Item = DVec2>,
    ) {
        let coordinates = points_mm.flat_map(|point| micrometres(point).to_array());
        if self.binary {
            out.extend(number.to_le_bytes());
            out.extend(integers.iter().flat_map(|&n| (n as i32).to_le_bytes()));
            coordinates.for_each(|um| out.extend((um as f32).to_le_bytes()));
            return;
        }
        out.extend(b"$$".iter().chain(name.as_bytes()));
        let mut separator = b'/';
        let values = integers.iter().map(|&n| n as i64).chain(coordinates);
        values.for_each(|value| {
            out.push(std::mem::replace(&mut separator, b','));
            push_number(out, value, 0);
        });
        out.push(b'\n');
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::plan::region::Region;
    use crate::plan::settings::Settings;

    fn bar() -> LayerPath {
        let strategy = Settings::parse("hatch_mm = 1\nouter_contours = 0").strategy;
        LayerPath::of(Region::rectangle([-1.0, 0.0, 3.0, 2.0]), &strategy)
    }

    #[test]
    fn the_text_and_the_bytes_are_as_the_format_says() {
        let file = |binary| CliFile {
            binary,
            outlines: false,
        };
        assert_eq!(
            String::from_utf8(file(false).layer(&bar())).unwrap(),
            "$$LAYER/100\n$$HATCHES/1,2,-1000,500,3000,500,3000,1500,-1000,1500\n"
        );
        let bytes = file(true).layer(&bar());
        assert_eq!(
            bytes[..16],
            *b"\x7f\0\0\0\xc8\x42\x84\0\x01\0\0\0\x02\0\0\0"
        );
        assert_eq!(
            (&bytes[16..20], bytes.len()),
            (&(-1000_f32).to_le_bytes()[..], 48)
        );
    }
}

//! Writes G-code in absolute millimetres. In every dialect G0 travels and G1 deposits.

use std::f64::consts::PI;

use glam::I64Vec2;

use super::{micrometres, plain_name, push_number};
use crate::plan::path::{LayerPath, Totals};
use crate::plan::settings::VectorKind;

/// A shorter travel is not worth drawing the filament back for.
const SHORTEST_RETRACTED_TRAVEL_UM: f64 = 2000.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Dialect {
    /// Moves only
    Plain,
    /// Brown's: M101 starts the extruder and M103 stops it
    #[value(alias = "paper")]
    Brown,
    /// Marlin's: the E axis feeds the filament
    Marlin,
}

/// What a printer needs beyond the moves.
#[derive(Clone, Debug, Default)]
pub struct Extruder {
    pub temperature_c: Option<f64>,
    pub bed_temperature_c: Option<f64>,
    pub line_mm: f64,
    pub filament_mm: f64,
    pub retract_mm: f64,
}

#[derive(Clone, Debug)]
pub struct Gcode {
    pub dialect: Dialect,
    /// By [`VectorKind`].
    pub speeds_mm_s: [f64; 3],
    pub travel_speed_mm_s: f64,
    pub extruder: Extruder,
}

impl Gcode {
    pub fn start(&self, names: &[&str]) -> Vec<u8> {
        let mut text = format!("; ebmon {}\n", env!("CARGO_PKG_VERSION"));
        for name in names {
            text += &format!("; part: {}\n", plain_name(name));
        }
        text += "G21\nG90\n";
        for (set, wait, celsius) in self.heaters() {
            text += &format!("{set} S{celsius}\n");
            if self.dialect == Dialect::Marlin {
                text += &format!("{wait} S{celsius}\n");
            }
        }
        text += match self.dialect {
            Dialect::Plain => "",
            Dialect::Brown => "M103\nG28\n",
            Dialect::Marlin => "M82\nG28\n",
        };
        text.into_bytes()
    }

    /// A layer's moves. They assume nothing of the layer before, and leave the extruder off.
    pub fn layer(&self, path: &LayerPath) -> Vec<u8> {
        let Extruder {
            line_mm,
            filament_mm,
            ..
        } = self.extruder;
        let mut head = PrintHead {
            gcode: self,
            out: format!("; layer {}\n", path.layer).into_bytes(),
            place_um: None,
            speed_mm_s: 0.0,
            depositing: false,
            filament_per_mm: line_mm * path.thickness_mm / (PI / 4.0 * filament_mm.powi(2)),
            fed_mm: 0.0,
        };
        head.rise_to(path.top_mm);
        path.vectors().for_each(|(kind, vector)| {
            let [start, end] = vector.map(micrometres);
            if start != end {
                head.travel_to(start);
                head.deposit_to(end, kind);
            }
        });
        head.set_depositing(false);
        head.out
    }

    pub fn end(&self) -> Vec<u8> {
        let off = self.heaters().map(|(set, ..)| format!("{set} S0\n"));
        (off.collect::<String>() + "; end\n").into_bytes()
    }

    /// The time that a path takes at these speeds, with no acceleration.
    pub fn time_s(&self, totals: &Totals) -> f64 {
        let depositing_s = totals.weighted(|kind| self.speeds_mm_s[kind as usize].recip());
        depositing_s + totals.jump_mm / self.travel_speed_mm_s
    }

    /// The commands that set and await each temperature that is given.
    fn heaters(&self) -> impl Iterator<Item = (&'static str, &'static str, f64)> {
        let bed = self.extruder.bed_temperature_c.map(|c| ("M140", "M190", c));
        let nozzle = self.extruder.temperature_c.map(|c| ("M104", "M109", c));
        bed.into_iter().chain(nozzle)
    }
}

/// The machine's state within a layer, so that only changes are written.
struct PrintHead<'a> {
    gcode: &'a Gcode,
    out: Vec<u8>,
    place_um: Option<I64Vec2>,
    speed_mm_s: f64,
    depositing: bool,
    filament_per_mm: f64,
    fed_mm: f64,
}

impl PrintHead<'_> {
    fn rise_to(&mut self, z_mm: f64) {
        if self.gcode.dialect == Dialect::Marlin {
            self.out.extend(b"G92 E0\n");
        }
        self.out.extend(b"G0 Z");
        push_number(&mut self.out, (z_mm * 1e4).round() as i64, 4);
        self.end_move(self.gcode.travel_speed_mm_s);
    }

    fn travel_to(&mut self, to_um: I64Vec2) {
        if self.place_um == Some(to_um) {
            return;
        }
        let Gcode {
            dialect, extruder, ..
        } = self.gcode;
        let retracts = *dialect == Dialect::Marlin
            && extruder.retract_mm > 0.0
            && self.distance_um(to_um) >= SHORTEST_RETRACTED_TRAVEL_UM;
        self.set_depositing(false);
        if retracts {
            self.move_filament_to(self.fed_mm - extruder.retract_mm);
        }
        self.start_move(b"G0", to_um);
        self.end_move(self.gcode.travel_speed_mm_s);
        if retracts {
            self.move_filament_to(self.fed_mm);
        }
    }

    fn deposit_to(&mut self, to_um: I64Vec2, kind: VectorKind) {
        self.set_depositing(true);
        let length_mm = self.distance_um(to_um) / 1000.0;
        self.start_move(b"G1", to_um);
        if self.gcode.dialect == Dialect::Marlin {
            self.fed_mm += length_mm * self.filament_per_mm;
            self.push_filament(self.fed_mm);
        }
        self.end_move(self.gcode.speeds_mm_s[kind as usize]);
    }

    fn move_filament_to(&mut self, fed_mm: f64) {
        const RETRACT_SPEED_MM_S: f64 = 35.0;
        self.out.extend(b"G1");
        self.push_filament(fed_mm);
        self.end_move(RETRACT_SPEED_MM_S);
    }

    fn set_depositing(&mut self, on: bool) {
        if self.gcode.dialect == Dialect::Brown && on != self.depositing {
            self.out.extend(if on { b"M101\n" } else { b"M103\n" });
        }
        self.depositing = on;
    }

    fn distance_um(&self, to_um: I64Vec2) -> f64 {
        let distance = |from_um: I64Vec2| (to_um - from_um).as_dvec2().length();
        self.place_um.map_or(f64::INFINITY, distance)
    }

    fn start_move(&mut self, command: &[u8], to_um: I64Vec2) {
        self.out.extend(command);
        for (axis, um) in [(b" X", to_um.x), (b" Y", to_um.y)] {
            self.out.extend(axis);
            push_number(&mut self.out, um, 3);
        }
        self.place_um = Some(to_um);
    }

    fn push_filament(&mut self, fed_mm: f64) {
        self.out.extend(b" E");
        push_number(&mut self.out, (fed_mm * 1e5).round() as i64, 5);
    }

    /// G0 and G1 share one feed rate, in millimetres a minute.
    fn end_move(&mut self, speed_mm_s: f64) {
        if speed_mm_s != self.speed_mm_s {
            self.out.extend(b" F");
            push_number(&mut self.out, (speed_mm_s * 60.0).round() as i64, 0);
            self.speed_mm_s = speed_mm_s;
        }
        self.out.push(b'\n');
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::plan::region::Region;
    use crate::plan::settings::Settings;

    fn two_lines(dialect: Dialect) -> String {
        let strategy = Settings::parse("hatch_mm = 1\nouter_contours = 0").strategy;
        let path = LayerPath::of(Region::rectangle([-1.0, 0.0, 3.0, 2.0]), &strategy);
        let gcode = Gcode {
            dialect,
            speeds_mm_s: [8.0, 8.0, 16.0],
            travel_speed_mm_s: 100.0,
            extruder: Extruder {
                line_mm: PI,
                filament_mm: 2.0,
                retract_mm: 1.0,
                ..Extruder::default()
            },
        };
        String::from_utf8(gcode.layer(&path)).unwrap()
    }

    #[test]
    fn browns_extruder_runs_only_while_depositing() {
        assert_eq!(
            two_lines(Dialect::Brown),
            "; layer 1\nG0 Z0.1000 F6000\nG0 X-1.000 Y0.500\nM101\nG1 X3.000 Y0.500 F960\nM103\n\
             G0 X3.000 Y1.500 F6000\nM101\nG1 X-1.000 Y1.500 F960\nM103\n"
        );
    }

    #[test]
    fn marlin_feeds_the_volume_of_each_line_and_retracts_for_long_travels_only() {
        assert_eq!(
            two_lines(Dialect::Marlin),
            "; layer 1\nG92 E0\nG0 Z0.1000 F6000\nG1 E-1.00000 F2100\nG0 X-1.000 Y0.500 F6000\n\
             G1 E0.00000 F2100\nG1 X3.000 Y0.500 E0.40000 F960\nG0 X3.000 Y1.500 F6000\n\
             G1 X-1.000 Y1.500 E0.80000 F960\n"
        );
    }
}

//! The scan settings, with every default filled in.

use crate::config::{Pattern, ScanConfig};

/// With this turn, the hatch's direction takes very many layers to repeat.
const DEFAULT_ROTATION_DEG: f64 = 66.7;

/// What a straight stretch with the beam on is for. Each kind may have its own power and speed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum VectorKind {
    OuterContour,
    InnerContour,
    Hatch,
}

impl VectorKind {
    pub const ALL: [Self; 3] = [Self::OuterContour, Self::InnerContour, Self::Hatch];
}

/// Where the beam goes in a section.
#[derive(Clone, Debug, PartialEq)]
pub struct Strategy {
    pub pattern: Pattern,
    pub hatch_mm: f64,
    /// The width of a stripe or an island; infinite for a meander.
    pub block_mm: f64,
    pub overlap_mm: f64,
    pub angle_deg: f64,
    pub rotation_deg: f64,
    /// Each contour with its distance inside the outline, outermost first.
    pub contours: Vec<(VectorKind, f64)>,
    /// How far the hatch stays inside the outline.
    pub hatch_inset_mm: f64,
}

impl Strategy {
    pub fn new(scan: &ScanConfig) -> Self {
        let hatch_mm = scan.hatch_mm.unwrap_or(ScanConfig::DEFAULT_HATCH_MM);
        let outer = scan.outer_contours.unwrap_or(1);
        let count = outer + scan.inner_contours.unwrap_or(0);
        // By default every track is one hatch distance wide, and together they tile the section.
        let half_track_mm = hatch_mm / 2.0;
        let spot_mm = scan.spot_compensation_mm;
        let spacing_mm = scan.contour_spacing_mm.unwrap_or(hatch_mm);
        let contours: Vec<_> = (0..count)
            .map(|index| {
                let kind = match index < outer {
                    true => VectorKind::OuterContour,
                    false => VectorKind::InnerContour,
                };
                let inset_mm = spot_mm.unwrap_or(half_track_mm) + f64::from(index) * spacing_mm;
                (kind, inset_mm)
            })
            .collect();
        let hatch_inset_mm = match contours.last() {
            Some((_, inset_mm)) => inset_mm + scan.hatch_offset_mm.unwrap_or(half_track_mm),
            None => spot_mm.unwrap_or(0.0),
        };
        Self {
            pattern: scan.pattern.unwrap_or(Pattern::Meander),
            hatch_mm,
            block_mm: scan.block_mm().map_or(f64::INFINITY, |(_, mm)| mm),
            overlap_mm: scan.overlap_mm.unwrap_or(0.0),
            angle_deg: scan.angle_deg.unwrap_or(0.0),
            rotation_deg: scan.rotation_deg.unwrap_or(DEFAULT_ROTATION_DEG),
            contours,
            hatch_inset_mm,
        }
    }

    /// The hatch's direction in a layer, from 0 to 360.
    pub fn angle_deg_in(&self, layer: u32) -> f64 {
        (self.angle_deg + (f64::from(layer) - 1.0) * self.rotation_deg).rem_euclid(360.0)
    }

    /// How far the outermost track stays inside the outline.
    pub fn spot_compensation_mm(&self) -> f64 {
        self.contours
            .first()
            .map_or(self.hatch_inset_mm, |&(_, inset_mm)| inset_mm)
    }
}

/// The beam's power and speed on each kind of vector.
#[derive(Clone, Debug, PartialEq)]
pub struct Beam {
    hatch_power_w: f64,
    contour_power_w: f64,
    hatch_speed_mm_s: f64,
    outer_speed_mm_s: f64,
    inner_speed_mm_s: f64,
    pub jump_speed_mm_s: f64,
    pub point_distance_mm: f64,
    /// It stays on each point of the hatch, and does not glide.
    pub is_pulsed: bool,
    pub spot_size_um: f64,
}

impl Beam {
    pub fn new(scan: &ScanConfig) -> Self {
        // Kilovolts times milliamps are watts.
        let power_at = |current_ma: f64| scan.voltage_kv.unwrap_or(60.0) * current_ma;
        let power_w = scan.power_w.or(scan.current_ma.map(power_at));
        let hatch_power_w = power_w.unwrap_or(600.0);
        let contour_power_w = scan
            .contour_power_w
            .or(scan.contour_current_ma.map(power_at));

        let point_distance_mm = scan.point_distance_mm.unwrap_or(0.05);
        let pulsed_mm_s = scan.point_time_us.map(|us| point_distance_mm / us * 1e6);
        let hatch_speed_mm_s = scan.speed_mm_s.or(pulsed_mm_s).unwrap_or(3000.0);
        let outer_speed_mm_s = scan.contour_speed_mm_s.unwrap_or(hatch_speed_mm_s);
        Self {
            hatch_power_w,
            contour_power_w: contour_power_w.unwrap_or(hatch_power_w),
            hatch_speed_mm_s,
            outer_speed_mm_s,
            inner_speed_mm_s: scan.inner_contour_speed_mm_s.unwrap_or(outer_speed_mm_s),
            jump_speed_mm_s: scan.jump_speed_mm_s.unwrap_or(1e6),
            point_distance_mm,
            is_pulsed: pulsed_mm_s.is_some(),
            spot_size_um: scan.spot_size_um.unwrap_or(250.0),
        }
    }

    pub fn speed_mm_s(&self, kind: VectorKind) -> f64 {
        match kind {
            VectorKind::OuterContour => self.outer_speed_mm_s,
            VectorKind::InnerContour => self.inner_speed_mm_s,
            VectorKind::Hatch => self.hatch_speed_mm_s,
        }
    }

    pub fn power_w(&self, kind: VectorKind) -> f64 {
        match kind {
            VectorKind::Hatch => self.hatch_power_w,
            VectorKind::OuterContour | VectorKind::InnerContour => self.contour_power_w,
        }
    }

    /// The energy put into each millimetre of a vector.
    pub fn line_energy_j_mm(&self, kind: VectorKind) -> f64 {
        self.power_w(kind) / self.speed_mm_s(kind)
    }
}

/// Everything that `[scan]` decides.
#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    pub strategy: Strategy,
    pub beam: Beam,
    pub preheat_s: f64,
    pub recoat_s: f64,
    pub imaging_s: f64,
    pub build_rate_cm3_h: Option<f64>,
}

impl Settings {
    pub fn new(scan: &ScanConfig) -> Self {
        Self {
            strategy: Strategy::new(scan),
            beam: Beam::new(scan),
            preheat_s: scan.preheat_s.unwrap_or(15.0),
            recoat_s: scan.recoat_s.unwrap_or(10.0),
            imaging_s: scan.imaging_s.unwrap_or(27.3),
            build_rate_cm3_h: scan.build_rate_cm3_h,
        }
    }

    /// The time that a layer takes with nothing to melt.
    pub fn overhead_s(&self) -> f64 {
        self.preheat_s + self.recoat_s + self.imaging_s
    }

    /// The energy for each area in the midst of the hatch.
    pub fn nominal_exposure_j_mm2(&self) -> f64 {
        self.beam.line_energy_j_mm(VectorKind::Hatch) / self.strategy.hatch_mm
    }
}

#[cfg(test)]
impl Settings {
    /// From the text of a `[scan]` section.
    pub fn parse(text: &str) -> Self {
        Self::new(&toml::from_str(text).unwrap())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn contours_step_inwards_from_the_spot_compensation() {
        let text = "spot_compensation_mm = 0.25\ncontour_spacing_mm = 0.5\nhatch_offset_mm = 0.125";
        let strategy = Settings::parse(&format!("{text}\ninner_contours = 1")).strategy;
        assert_eq!(
            strategy.contours,
            [
                (VectorKind::OuterContour, 0.25),
                (VectorKind::InnerContour, 0.75)
            ]
        );
        assert_eq!(strategy.hatch_inset_mm, 0.875);
    }

    #[test]
    fn power_is_voltage_times_current_and_a_pulsed_speed_is_distance_over_time() {
        let text = "voltage_kv = 50\ncurrent_ma = 12\npoint_distance_mm = 0.06\npoint_time_us = 30";
        let beam = Settings::parse(text).beam;
        assert!((beam.speed_mm_s(VectorKind::Hatch) - 2000.0).abs() < 1e-9);
        assert!((beam.line_energy_j_mm(VectorKind::Hatch) - 0.3).abs() < 1e-12);
    }
}

//! Build time by Parry's methods, from the crudest to the real path.

use glam::DVec3;
use serde::Serialize;

use super::job::Job;
use super::path::{Totals, Track};
use super::settings::Settings;
use crate::geometry::Schedule;

/// One method's answer.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct BuildTime {
    /// With the beam melting. `None` for a measured build rate, which does not tell it apart.
    pub scan_s: Option<f64>,
    pub total_s: f64,
}

#[derive(Clone, Debug, Serialize)]
pub struct Estimate {
    pub layers: u32,
    pub volume_mm3: f64,
    /// These three are for the whole build.
    pub preheat_s: f64,
    pub recoat_s: f64,
    pub imaging_s: f64,
    pub by_volume: BuildTime,
    pub by_layers: BuildTime,
    /// The two methods that use triangles are `None` unless every part is a mesh.
    pub by_surface: Option<BuildTime>,
    pub by_projected_surface: Option<BuildTime>,
    pub by_path: BuildTime,
}

impl Estimate {
    /// `totals` are those of the job's whole path.
    pub fn new(job: &Job, settings: &Settings, totals: &Totals) -> Self {
        let Settings { strategy, beam, .. } = settings;
        let layers = f64::from(job.layer_count());
        let with_overhead = |scan_s| BuildTime {
            scan_s: Some(scan_s),
            total_s: scan_s + layers * settings.overhead_s(),
        };
        let area_rate_mm2_s = strategy.hatch_mm * beam.speed_mm_s(Track::Hatch);
        let contours = strategy.contours.iter();
        let outline_s_mm: f64 = contours.map(|c| beam.speed_mm_s(c.0).recip()).sum();
        let melting = |area_mm2: f64, outline_mm: f64| {
            with_overhead(area_mm2 / area_rate_mm2_s + outline_mm * outline_s_mm)
        };
        let by_volume = match settings.build_rate_cm3_h {
            Some(rate_cm3_h) => BuildTime {
                scan_s: None,
                total_s: totals.volume_mm3 / 1000.0 / rate_cm3_h * 3600.0,
            },
            None => melting(totals.area_mm2, 0.0),
        };
        let mesh = MeshSums::of(job);
        Self {
            layers: job.layer_count(),
            volume_mm3: totals.volume_mm3,
            preheat_s: layers * settings.preheat_s,
            recoat_s: layers * settings.recoat_s,
            imaging_s: layers * settings.imaging_s,
            by_volume,
            by_layers: melting(totals.area_mm2, totals.perimeter_mm),
            by_surface: mesh.map(|mesh| melting(mesh.volume, mesh.surface)),
            by_projected_surface: mesh.map(|mesh| melting(mesh.volume, mesh.projected_surface)),
            by_path: with_overhead(totals.scan_s(beam)),
        }
    }
}

/// The meshes' measures, each divided by the layer thickness where it lies. So the volume stands
/// for the summed area of all sections, and the surfaces for the summed length of their outlines.
#[derive(Clone, Copy, Default)]
struct MeshSums {
    volume: f64,
    surface: f64,
    /// Each triangle's area times the sine of its tilt: what is seen of it from the side.
    projected_surface: f64,
}

impl MeshSums {
    fn of(job: &Job) -> Option<Self> {
        let (mut sums, schedule) = (Self::default(), job.schedule());
        for part in job.parts() {
            if !part.body.is_mesh() {
                return None;
            }
            part.body.triangles().for_each(|t| sums.add(t, schedule));
        }
        Some(sums)
    }

    fn add(&mut self, triangle: [DVec3; 3], schedule: &Schedule) {
        let area_vector = |[a, b, c]: [DVec3; 3]| (b - a).cross(c - a) / 2.0;
        let in_layers = triangle.map(|corner| corner.with_z(height_in_layers(corner.z, schedule)));
        let (area, mean) = (
            area_vector(in_layers),
            in_layers.iter().sum::<DVec3>() / 3.0,
        );
        self.volume += area.z * mean.z;
        self.projected_surface += area.truncate().length();
        let thickness_mm = schedule.thickness_mm(mean.z as u32 + 1);
        self.surface += area.with_z(area.z / thickness_mm).length();
    }
}

/// What lies under the plate is not built, and is pressed flat against it.
fn height_in_layers(z_mm: f64, schedule: &Schedule) -> f64 {
    let layer = schedule.layer_at(z_mm);
    let short_of_top = (schedule.top_mm(layer) - z_mm) / schedule.thickness_mm(layer);
    (f64::from(layer) - short_of_top).max(0.0)
}

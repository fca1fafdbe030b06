//! Build time by Parry's methods, from the crudest to the real path.

use glam::DVec3;
use serde::Serialize;

use super::job::Job;
use super::path::Totals;
use super::settings::{Settings, VectorKind};
use crate::geometry::{Bounds, clipped};

/// Thicknesses that differ by less are one, but for the schedule's rounding.
const SAME_THICKNESS_MM: f64 = 1e-8;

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
        let area_rate_mm2_s = strategy.hatch_mm * beam.speed_mm_s(VectorKind::Hatch);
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
        let (mut sums, bands) = (Self::default(), Band::all(job));
        for part in job.parts() {
            if !part.body.is_mesh() {
                return None;
            }
            for triangle in part.body.triangles() {
                let Bounds { min, max } = Bounds::around(triangle);
                let first = bands.partition_point(|band| band.top_mm <= min.z);
                let end = bands.partition_point(|band| band.bottom_mm < max.z);
                for band in &bands[first..end.max(first + 1)] {
                    sums.add(&band.clip(triangle), band);
                }
            }
        }
        Some(sums)
    }

    fn add(&mut self, polygon: &[DVec3], band: &Band) {
        for &[b, c] in polygon.array_windows().skip(1) {
            let a = polygon[0];
            let area = (b - a).cross(c - a) / 2.0;
            let above_bottom_mm = (a.z + b.z + c.z) / 3.0 - band.bottom_mm;
            self.volume += area.z * (band.layers_below + above_bottom_mm / band.layer_mm);
            self.surface += area.length() / band.layer_mm;
            self.projected_surface += area.truncate().length() / band.layer_mm;
        }
    }
}

/// Neighbouring layers of one thickness.
struct Band {
    bottom_mm: f64,
    top_mm: f64,
    layer_mm: f64,
    layers_below: f64,
}

impl Band {
    /// From the plate up. The last has no top.
    fn all(job: &Job) -> Vec<Self> {
        let (schedule, mut bands) = (job.schedule(), Vec::<Self>::new());
        for below in 0..job.layer_count() {
            let (bottom_mm, layer_mm) = (schedule.top_mm(below), schedule.thickness_mm(below + 1));
            match bands.last_mut() {
                Some(last) if (last.layer_mm - layer_mm).abs() < SAME_THICKNESS_MM => continue,
                Some(last) => last.top_mm = bottom_mm,
                None => {}
            }
            bands.push(Self {
                bottom_mm,
                top_mm: f64::INFINITY,
                layer_mm,
                layers_below: below.into(),
            });
        }
        bands
    }

    fn clip(&self, triangle: [DVec3; 3]) -> Vec<DVec3> {
        let above = clipped(&triangle, |corner| corner.z - self.bottom_mm);
        clipped(&above, |corner| self.top_mm - corner.z)
    }
}

//! Wang's compensation program: a path that melts again what a layer is missing.

use anyhow::{Result, ensure};
use glam::DVec2;

use super::fill::fill;
use super::job::Job;
use super::limits;
use super::output::{CliFile, Dialect, Extruder, Gcode, obp_layer};
use super::path::{LayerPath, PartPath, PartSection};
use super::region::Region;
use super::settings::{Beam, Settings, Strategy, VectorKind};
use crate::config::{Config, Role};
use crate::gauge::{Deviation, DeviationImage};
use crate::geometry::Rect;
use crate::raster::Grid;

/// By default a repair reaches this far past the edge tolerance, which may hide more of a defect.
const PAST_TOLERANCE_MM: f64 = 0.2;
/// With less of the missing area inside the parts, the layer was judged against another design.
const LEAST_PLACED_SHARE: f64 = 0.99;
/// A little over √2: shrinking moves a square corner by that many times the inset.
const CORNER_REACH: f64 = 1.5;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum RepairFormat {
    /// Common Layer Interface, as text
    Cli,
    /// Plain G-code at the beam's speeds
    Gcode,
    /// Open Beam Path
    Obp,
}

impl RepairFormat {
    pub fn extension(self) -> &'static str {
        match self {
            Self::Cli => "cli",
            Self::Gcode => "gcode",
            Self::Obp => "obp",
        }
    }

    pub fn media_type(self) -> &'static str {
        match self {
            Self::Cli | Self::Gcode => "text/plain; charset=utf-8",
            Self::Obp => "application/octet-stream",
        }
    }
}

pub struct Repair {
    /// Its sections are the areas that are melted again.
    pub path: LayerPath,
    pub missing_mm2: f64,
    pub margin_mm: f64,
    beam: Beam,
}

impl Repair {
    /// The repair of the `Missing` pixels of a layer, whose image lies on the configuration's grid.
    /// `None` if there are none.
    pub fn plan(
        job: &Job,
        config: &Config,
        layer: u32,
        deviation: &DeviationImage,
    ) -> Result<Option<Self>> {
        let grid = config.imaging.grid();
        let size_px = [deviation.width(), deviation.height()];
        ensure!(
            size_px == [grid.width, grid.height],
            "the deviation image is {size_px:?} px and imaging.size_px makes {:?}, so it was made \
             with another configuration",
            [grid.width, grid.height]
        );
        let scan = config.scan.clone().unwrap_or_default();
        let Settings { strategy, beam, .. } = Settings::new(&scan);
        let margin_mm = scan.repair_margin_mm.unwrap_or_else(|| {
            let own = config
                .build
                .parts
                .iter()
                .filter_map(|part| part.gauge.edge_tolerance_mm);
            own.fold(config.gauge.edge_tolerance_mm, f64::max) + PAST_TOLERANCE_MM
        });

        let missing = missing_area(deviation, grid);
        let (mut parts, mut placed_mm2) = (Vec::new(), 0.0);
        for section in job.sections(layer) {
            // A pixel is in a part when its centre is, so it may jut out.
            let near_part = section.region.grown(DVec2::from(grid.pixel_mm()).length());
            let defects = missing.within(&near_part);
            if job.parts()[section.part].role == Role::Part && !defects.is_empty() {
                placed_mm2 += defects.area_mm2();
                let area = defects.grown(margin_mm);
                parts.push(remelt(section, &area, &strategy, layer)?);
            }
        }
        ensure!(
            placed_mm2 >= LEAST_PLACED_SHARE * missing.area_mm2(),
            "it is missing metal where the design has none, so it was judged with another \
             configuration"
        );
        parts.retain(|part| !part.contours.is_empty());
        Ok((!parts.is_empty()).then(|| Self {
            path: job.layer_of(layer, parts),
            missing_mm2: missing.area_mm2(),
            margin_mm,
            beam,
        }))
    }

    pub fn encode(&self, job: &Job, format: RepairFormat) -> Result<Vec<u8>> {
        let (path, names) = (&self.path, job.names());
        Ok(match format {
            RepairFormat::Obp => obp_layer(path, &self.beam)?,
            RepairFormat::Cli => {
                let file = CliFile {
                    binary: false,
                    outlines: false,
                };
                let Rect { min, max } = path.bounds();
                let corners = [
                    min.extend(path.top_mm - path.thickness_mm),
                    max.extend(path.top_mm),
                ];
                [
                    file.start(&names, corners, 1),
                    file.layer(path),
                    file.end().into(),
                ]
                .concat()
            }
            RepairFormat::Gcode => {
                let gcode = Gcode {
                    dialect: Dialect::Plain,
                    speeds_mm_s: VectorKind::ALL.map(|kind| self.beam.speed_mm_s(kind)),
                    travel_speed_mm_s: self.beam.jump_speed_mm_s,
                    extruder: Extruder::default(),
                };
                let repaired: Vec<_> = path.parts.iter().map(|p| names[p.section.part]).collect();
                [gcode.start(&repaired), gcode.layer(path), gcode.end()].concat()
            }
        })
    }
}

/// One contour round `area`, and hatch right up to it, so that no gap is left between the two.
fn remelt(
    section: PartSection,
    area: &Region,
    strategy: &Strategy,
    layer: u32,
) -> Result<PartPath> {
    let region = area.within(&reachable(&section.region, strategy.spot_compensation_mm()));
    limits::layer_vectors([&region], strategy)?;
    let contours = region
        .rings()
        .map(|ring| (VectorKind::OuterContour, ring.clone()));
    Ok(PartPath {
        contours: contours.collect(),
        blocks: fill(&region, strategy, layer),
        section: PartSection { region, ..section },
        skipped_mm2: 0.0,
    })
}

/// The whole of each missing pixel, in build coordinates.
fn missing_area(deviation: &DeviationImage, grid: Grid) -> Region {
    let runs = deviation
        .iter()
        .filter(|(_, run)| run.label == Deviation::Missing);
    let rings = runs.map(|(row, run)| {
        let corner = |column: u16, row: usize| {
            DVec2::from(grid.mm_of([f64::from(column) - 0.5, row as f64 - 0.5]))
        };
        Rect::of([corner(run.start, row), corner(run.end, row + 1)]).ring()
    });
    Region::new(&rings.collect::<Vec<_>>())
}

/// Where the beam's centre may go in a section: `spot_mm` inside it, and also along a strut too thin
/// for that, since a strut that is missing is the very thing to repair.
fn reachable(section: &Region, spot_mm: f64) -> Region {
    let core = section.shrunk(spot_mm);
    let thin = section.without(&core.grown(CORNER_REACH * spot_mm));
    Region::union_of([&core, &thin])
}

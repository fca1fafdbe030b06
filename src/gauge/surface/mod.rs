//! Judges the melted surface of each part: sound, porous, bulging or dull, by region.
//!
//! ```text
//! patch (cells of 0.1 mm) ─ pits ─ grooves ─ blocks of 0.5 mm, each with a state
//! ```
//!
//! Every threshold is a share of the plate's contrast, and is raised only for the sensor's noise.
//! Nothing that is measured on a part can raise one, so its texture is always evidence.

mod blocks;
mod grooves;
mod map;
mod patch;
mod pits;
mod states;

use rayon::prelude::*;

use blocks::Blocks;
pub use map::{SurfaceMap, SurfaceState};
use patch::{Patch, Zones};
use pits::Pits;

use super::Layer;
use super::baseline::PartBaseline;
use crate::raster::{Bitmap, Bounds, Region};
use crate::reference::PartId;

/// How far inside an edge its relief and its blur have ended, where the beam is narrow.
const EDGE_MM: f64 = 0.55;
/// Blur goes on darkening the melt this far past the top of an edge's ramp.
const RAMP_TAIL_MM: f64 = 0.25;
/// An unmelted area that holds a disc of this radius is a hole in the surface, and no part of it.
const HOLE_RADIUS_MM: f64 = 0.35;

/// What the surfaces of a layer's parts show.
pub struct Surfaces {
    pub parts: Vec<PartSurface>,
    /// The pixels that are sharply darker than the melt round them.
    pub pits: Bitmap,
    /// The pixels that can have a state: those of parts that were seen, and are in no hole.
    assessable: Bitmap,
}

pub struct PartSurface {
    pub part: PartId,
    /// The median of its melt, and the texture beyond the sensor's noise, as shares of the contrast.
    /// `None` for a part with no wide melt.
    pub level: Option<f32>,
    pub texture: Option<f32>,
    pub porous: Extent,
    /// Bright patches count as bulging too.
    pub bulging: Extent,
    pub dull: Extent,
    pub brightest: Option<Place>,
    /// What porous regions lack of sound melt, in pores too fine to outline.
    pub fine_pores_mm2: f64,
    blocks: Blocks<SurfaceState>,
    pits: Vec<Region>,
}

/// How much of a part is in one state.
#[derive(Default)]
pub struct Extent {
    pub area_mm2: f64,
    pub largest: Option<Place>,
}

/// One connected region.
#[derive(Clone)]
pub struct Place {
    pub area_mm2: f64,
    pub bounds: Bounds,
}

impl Layer<'_> {
    /// `core` is what lies beyond the tolerance band, and `ramp_px` how far blur darkens an edge.
    pub(super) fn surfaces(&self, core: &Bitmap, ramp_px: f64) -> Surfaces {
        let _stage = tracing::trace_span!("surface").entered();
        let (observed, grid) = (self.observed, &self.limits.grid);
        let mut surfaces = Surfaces {
            parts: Vec::new(),
            pits: Bitmap::empty(grid.width, grid.height),
            assessable: self.expected.parts.clone().and(&observed.seen),
        };
        let Some(grey) = observed.grey.as_ref().filter(|grey| grey.shows_pores) else {
            return surfaces;
        };
        let unsolid = observed.seen.clone().without(&observed.solid);
        let hole_px = grid.radii_px(HOLE_RADIUS_MM);
        let holes = unsolid.clone().and(core).eroded(hole_px).dilated(hole_px);
        // Blur darkens the melt along every real edge, wherever in the band that lies.
        let edges = unsolid.without(core);
        let (near_edges, far_from_edges) = rayon::join(
            || edges.dilated([ramp_px; 2]),
            || {
                let tail_px = grid.radii_px(RAMP_TAIL_MM).map(|px| px + ramp_px);
                let near = edges.clone().or(&holes).dilated(tail_px);
                self.expected
                    .parts
                    .roughly_eroded(grid.radii_px(EDGE_MM))
                    .into_bitmap()
                    .without(&near)
            },
        );
        surfaces.assessable = surfaces.assessable.without(&holes);
        let melt = core.clone().without(&near_edges);
        let zones = Zones {
            section: &surfaces.assessable,
            interior: &far_from_edges.and(&melt),
            melt: &melt,
        };
        let melt_px = self.px_by_part(&melt);
        let with_melt = self
            .design
            .iter()
            .filter(|(_, run)| melt_px[usize::from(run.label)] > 0);
        surfaces.parts = (self.split_by_part(with_melt).into_par_iter())
            .map(|(part, section)| {
                let patch = Patch::new(&observed.levelled, &section, &zones, grid, grey.sensor);
                self.part_surface(part, &patch, self.baseline.of(self.limits.name(part)))
            })
            .collect();
        for pit in surfaces.parts.iter().flat_map(|part| &part.pits) {
            pit.paint(&mut surfaces.pits);
        }
        surfaces.pits = surfaces.pits.and(&melt);
        surfaces
    }

    fn part_surface(&self, part: PartId, patch: &Patch, baseline: PartBaseline) -> PartSurface {
        let pits = Pits::find(patch, &self.observed.levelled);
        let interior = patch.interior.clone().without(&pits.lone);
        let grooves = grooves::find(patch, &interior);
        let states = states::States::new(patch, &interior, &grooves, pits.are_many, baseline);
        let extent = |states_wanted: &[SurfaceState]| states.blocks.extent(patch, states_wanted);
        PartSurface {
            part,
            level: patch.median_level,
            texture: states.texture,
            porous: extent(&[SurfaceState::Porous]),
            bulging: extent(&[SurfaceState::Bulging, SurfaceState::Bright]),
            dull: extent(&[SurfaceState::Dull]),
            fine_pores_mm2: states.fine_pores_mm2(patch, &interior.without(&pits.cells)),
            brightest: states.brightest,
            blocks: states.blocks,
            pits: pits.outlines,
        }
    }
}

impl Surfaces {
    pub fn of(&self, part: PartId) -> Option<&PartSurface> {
        let index = self
            .parts
            .binary_search_by_key(&part, |surface| surface.part);
        Some(&self.parts[index.ok()?])
    }
}

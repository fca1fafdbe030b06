//! The 3D deviation model at a size that a browser can turn.

mod coarse;
mod smooth;

use serde::Serialize;
use utoipa::ToSchema;

use super::part_account::PartAccount;
use super::totals::BuildTotals;
use super::volume::surface::Mesh;
use super::{Record, sample, tidy};
use crate::gauge::{Deviation, Verdict};
use coarse::SlabMesher;

/// The parts and their defects, coarsened. The volumes are exact.
#[derive(Serialize, ToSchema)]
pub struct Preview {
    /// Null while there is no result.
    first_layer: Option<u32>,
    last_layer: Option<u32>,
    /// `[x_min, y_min, z_min, x_max, y_max, z_max]`
    bounds_mm: [f64; 6],
    /// All parts as far as they are built.
    ghost: PreviewMesh,
    missing: PreviewMesh,
    excess: PreviewMesh,
    /// The bottom and top of each stretch of `unknown` layers.
    unseen_mm: Vec<[f64; 2]>,
    parts: Vec<PartVolumes>,
    /// Excess out in the powder, in no part.
    loose_excess_mm3: f64,
}

#[derive(Serialize, ToSchema)]
struct PreviewMesh {
    /// X, Y and Z of each vertex, in millimetres.
    positions: Vec<f32>,
    /// Three vertices for each, anticlockwise from outside.
    triangles: Vec<u32>,
}

#[derive(Serialize, ToSchema)]
struct PartVolumes {
    name: String,
    /// The gravest so far; `unknown` before the part begins.
    verdict: Verdict,
    /// As designed, in the layers so far.
    nominal_mm3: f64,
    missing_mm3: f64,
    excess_mm3: f64,
}

impl Preview {
    pub fn of(record: &Record) -> anyhow::Result<Self> {
        let totals = BuildTotals::of(record)?;
        let slabs = sample::slabs(record, &totals)?;
        let mesher = SlabMesher::new(&slabs, record.build.grid());
        let unknown = totals
            .stretches
            .iter()
            .filter(|stretch| stretch.verdict == Some(Verdict::Unknown));
        Ok(Self {
            first_layer: totals.layers.first().map(|entry| entry.slot.layer),
            last_layer: totals.layers.last().map(|entry| entry.slot.layer),
            bounds_mm: mesher.bounds_mm().map(tidy),
            ghost: mesher.ghost().into(),
            missing: mesher.defects(Deviation::Missing).into(),
            excess: mesher.defects(Deviation::Excess).into(),
            unseen_mm: unknown
                .map(|stretch| record.span_mm(&stretch.layers).map(tidy))
                .collect(),
            parts: totals.parts.iter().map(PartVolumes::from).collect(),
            loose_excess_mm3: tidy(totals.loose_excess_mm3),
        })
    }
}

impl From<Mesh> for PreviewMesh {
    fn from(mesh: Mesh) -> Self {
        let to_micrometres = |mm: &f32| (mm * 1e3).round() / 1e3;
        Self {
            positions: mesh
                .positions_mm
                .iter()
                .flatten()
                .map(to_micrometres)
                .collect(),
            triangles: mesh.triangles.into_flattened(),
        }
    }
}

impl From<&PartAccount> for PartVolumes {
    fn from(account: &PartAccount) -> Self {
        let so_far = (account.totals.verdict).filter(|_| account.nominal_mm3 > 0.0);
        Self {
            name: account.part.name.clone(),
            verdict: so_far.unwrap_or(account.verdict()),
            nominal_mm3: tidy(account.nominal_mm3),
            missing_mm3: tidy(account.missing_mm3),
            excess_mm3: tidy(account.excess_mm3),
        }
    }
}

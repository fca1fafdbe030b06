//! Turns the meshes that people bring into closed ones that face outward.
//!
//! A shell whose edges all pair up is never cut or patched, however it touches or overlaps others.
//! At most it is turned round, if it faces inward and is no cavity.

mod edges;
mod faces;
mod holes;
mod nesting;
mod report;
mod shells;
#[cfg(test)]
mod tests;
mod weld;
mod winding;

use anyhow::{Result, bail, ensure};

use super::Bounds;
use super::mesh::{Mesh, Triangle};
pub use report::{Repair, RepairKind, Repairs};
use shells::Shells;

/// Open surfaces with up to this share of a part's walls are loose faces, and are left out.
const LOOSE_SHARE: f64 = 0.01;
/// The most memory that checking a mesh and mending it take, as multiples of its own.
const CHECKING_MULTIPLE: u64 = 3;
const MENDING_MULTIPLE: u64 = 8;

pub struct Mended {
    pub mesh: Mesh,
    /// Where two cavities overlap, the faces wind backwards round what is empty.
    pub may_cavities_overlap: bool,
}

/// Mends a part. It is an error if what the designer meant can only be guessed.
pub fn mend_part(mut mesh: Mesh, repairs: &mut Repairs) -> Result<Mended> {
    let (shells, open) = mend(&mut mesh, repairs)?;
    if !open.is_empty() {
        let bounds = Bounds::around(open.iter().flat_map(|&triangle| mesh.corners(triangle)));
        if mesh.wall_area(&open) > LOOSE_SHARE * mesh.wall_area(&mesh.triangles) {
            bail!(
                "the surface from {:.3} to {:.3} mm is open, with holes too large to close; mend \
                 the mesh, or give it role = \"support\" if it is one",
                bounds.min,
                bounds.max
            );
        }
        repairs.record(RepairKind::LooseFace, open.len(), bounds);
    }
    ensure!(
        nesting::encloses_volume(&mesh, &shells),
        "the mesh encloses no volume"
    );
    Ok(Mended {
        may_cavities_overlap: nesting::may_cavities_overlap(&mesh, &shells),
        mesh,
    })
}

/// Sorts a support into its solids and its open sheets. Neither is a fault, so none is reported.
pub fn mend_support(mut mesh: Mesh) -> Result<(Mesh, Mesh)> {
    mesh.require_memory(MENDING_MULTIPLE)?;
    let unreported = &mut Repairs::default();
    let mut sheets = Mesh::default();
    if !Shells::of(&mesh).are_sound() {
        weld::close_cracks(&mut mesh, unreported);
        // A grid of walls may be patched into something with no inside, so all that is open is kept.
        sheets = mesh.clone();
        set_aside_sound(&mut sheets, &Shells::of(&mesh));
    }
    mend(&mut mesh, unreported)?;
    Ok((mesh, sheets))
}

/// Returns the mended mesh's shells, and the triangles of those that could not be closed.
fn mend(mesh: &mut Mesh, repairs: &mut Repairs) -> Result<(Shells, Vec<Triangle>)> {
    mesh.require_memory(CHECKING_MULTIPLE)?;
    let mut shells = Shells::of(mesh);
    let (mut open, mut doubtful) = (Vec::new(), Vec::new());
    if !shells.are_sound() {
        mesh.require_memory(MENDING_MULTIPLE)?;
        let mut sound = set_aside_sound(mesh, &shells);
        weld::close_cracks(mesh, repairs);
        sound.extend(set_aside_sound(mesh, &Shells::of(mesh)));
        faces::drop_duplicates(mesh, repairs);
        doubtful = faces::orient(mesh, repairs);
        open = holes::fill(mesh, repairs);
        mesh.triangles.extend(sound);
        shells = Shells::of(mesh);
    }
    nesting::turn_outward(mesh, &mut shells, &doubtful, repairs);
    Ok((shells, open))
}

/// Takes the closed shells out of the mesh, and returns their triangles.
fn set_aside_sound(mesh: &mut Mesh, shells: &Shells) -> Vec<Triangle> {
    let is_sound = |triangle: &mut Triangle| shells.list[shells.index_of(*triangle)].is_sound();
    mesh.triangles.extract_if(.., is_sound).collect()
}

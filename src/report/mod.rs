//! What is made of a stored build: the report, tables and the 3D deviation model.
//!
//! All of it comes from the data folder alone, with no model files and no running daemon.

mod causes;
mod csv_table;
mod html;
mod notes;
mod part;
mod part_account;
mod pixels;
mod preview;
mod record;
mod sample;
mod spool;
mod tables;
mod totals;
mod tracks;
mod volume;

use std::io::Write;

pub use causes::{CauseAccount, Causes};
pub use preview::Preview;
pub use record::{Record, Selection, Unfit};
pub use spool::Spool;

use volume::{Slices, Volume};

/// A file that can be made of a build. Each has one name, on the command line and over HTTP.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Export {
    #[value(skip)]
    Report,
    /// A row for each layer
    #[value(name = "layers.csv")]
    Layers,
    /// A row for each finding
    #[value(name = "findings.csv")]
    Findings,
    /// A row for each part in each layer
    #[value(name = "parts.csv")]
    Parts,
    /// The deviations as a mesh
    #[value(name = "model.ply")]
    Mesh,
    /// The deviation images as a stack, for Fiji
    #[value(name = "volume.tif")]
    Tiff,
    /// The deviation images as a volume, for ParaView
    #[value(name = "volume.vti")]
    Vti,
}

impl Export {
    /// The report ignores the selection, and the tables heed only its layers.
    pub fn write(
        self,
        record: &Record,
        selection: &Selection,
        out: &mut dyn Write,
    ) -> anyhow::Result<()> {
        let slices = || Slices::new(Volume::of(record, selection)?, selection.z_step_mm);
        match self {
            Self::Report => Ok(out.write_all(html::render(record)?.as_bytes())?),
            Self::Layers => tables::write_layers(record, selection, out),
            Self::Findings => tables::write_findings(record, selection, out),
            Self::Parts => tables::write_parts(record, selection, out),
            Self::Mesh => volume::write_ply(&Volume::of(record, selection)?, out),
            Self::Tiff => volume::write_tiff(&slices()?, out),
            Self::Vti => volume::write_vti(&slices()?, out),
        }
    }
}

/// The word that JSON has for a variant.
fn word(variant: impl serde::Serialize) -> String {
    let value = serde_json::to_value(variant).unwrap_or_default();
    value.as_str().unwrap_or_default().into()
}

/// To six decimals, which leaves out the noise of binary fractions.
fn tidy(value: f64) -> f64 {
    crate::format::rounded(value, 6)
}

//! `ebmon export`

use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;

use anyhow::{Context, ensure};

use super::output::{OutputFile, to_stdout};
use super::{Outcome, values};
use crate::report::{Export, Record, Selection};
use crate::store::{self, BuildId, Store};

#[derive(clap::Args)]
pub struct Args {
    /// What to write
    #[arg(ignore_case = true)]
    what: Export,
    #[command(flatten)]
    common: CommonArgs,
    /// The lowest layer to include
    #[arg(long, value_name = "LAYER")]
    from: Option<u32>,
    /// The highest layer to include
    #[arg(long, value_name = "LAYER")]
    to: Option<u32>,
    /// Crop the mesh or volume to this region, in mm
    #[arg(long, value_name = "X0,Y0,X1,Y1", value_parser = values::list::<f64, 4>, allow_hyphen_values = true)]
    fov: Option<[f64; 4]>,
    /// The distance between a volume's slices [default: the largest that keeps each layer's thickness]
    #[arg(long, value_name = "MM", value_parser = values::positive, allow_negative_numbers = true)]
    z_step_mm: Option<f64>,
}

/// Which build to read, and where to write.
#[derive(clap::Args)]
pub(super) struct CommonArgs {
    /// The data folder; a daemon may be running in it
    #[arg(long, value_name = "DIR", default_value = store::DEFAULT_FOLDER)]
    data: PathBuf,
    /// The build's id [default: the newest]
    #[arg(long, value_name = "ID")]
    build: Option<BuildId>,
    /// Only this part: its layers, findings and surroundings
    #[arg(long, value_name = "NAME", allow_hyphen_values = true)]
    part: Option<String>,
    /// The file to write [default: standard output]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let selection = Selection {
        from: args.from,
        to: args.to,
        fov_mm: args.fov,
        z_step_mm: args.z_step_mm,
    };
    args.common.run(args.what, &selection)
}

impl CommonArgs {
    pub fn run(&self, export: Export, selection: &Selection) -> anyhow::Result<Outcome> {
        let store = Store::open(&self.data)?;
        let record = Record::open(&store, self.find_build(&store)?)?;
        let record = record.of_part(self.part.as_deref())?;
        let write = |out: &mut dyn Write| export.write(&record, selection, out);
        if let Some(path) = &self.out {
            let mut file = OutputFile::create(path)?;
            file.write_with(write)?;
            file.finish()?;
        } else {
            let is_text = matches!(export, Export::Layers | Export::Findings | Export::Parts);
            ensure!(
                is_text || !io::stdout().is_terminal(),
                "this is not for a terminal; name a file with --out"
            );
            to_stdout(write)?;
        }
        Ok(Outcome::Done)
    }

    fn find_build(&self, store: &Store) -> anyhow::Result<store::Build> {
        let folder = self.data.display();
        let newest = store
            .build(None)?
            .with_context(|| format!("{folder} has no build yet"))?;
        let Some(id) = self.build else {
            return Ok(newest);
        };
        let found = store.build(Some(id))?;
        found.with_context(|| format!("{folder} has no build {id}; its newest is {}", newest.id))
    }
}

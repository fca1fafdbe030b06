//! `ebmon export`

use std::fs::File;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};

use super::{Outcome, values};
use crate::report::{Export, Record, Selection};
use crate::store::{self, BuildId, Store};

#[derive(clap::Args)]
pub struct Args {
    /// What to write
    #[arg(ignore_case = true)]
    what: Export,
    #[command(flatten)]
    job: Job,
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
pub(super) struct Job {
    /// The data folder; a daemon may be running in it
    #[arg(long, value_name = "DIR", default_value = store::DEFAULT_FOLDER)]
    data: PathBuf,
    /// The build's id [default: the newest]
    #[arg(long, value_name = "ID")]
    build: Option<BuildId>,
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
    args.job.run(args.what, &selection)
}

impl Job {
    pub fn run(&self, export: Export, selection: &Selection) -> anyhow::Result<Outcome> {
        let store = Store::open(&self.data)?;
        let record = Record::open(&store, self.find_build(&store)?)?;
        let write = |out: &mut dyn Write| {
            let mut out = BufWriter::new(out);
            export.write(&record, selection, &mut out)?;
            Ok(out.flush()?)
        };
        match &self.out {
            Some(path) => write_whole(path, write)
                .with_context(|| format!("cannot make {}", path.display()))?,
            None => write_to_stdout(export, write)?,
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

/// A reader that has gone, such as `head`, is no error.
fn write_to_stdout(
    export: Export,
    write: impl FnOnce(&mut dyn Write) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let mut stdout = io::stdout().lock();
    ensure!(
        matches!(export, Export::Layers | Export::Findings) || !stdout.is_terminal(),
        "this is not for a terminal; name a file with --out"
    );
    write(&mut stdout).or_else(|error| match error.downcast_ref().map(io::Error::kind) {
        Some(io::ErrorKind::BrokenPipe) => Ok(()),
        _ => Err(error),
    })
}

/// An export that fails leaves an earlier file as it was.
fn write_whole(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    // A pipe, a device or a link is written through, not replaced.
    if path
        .symlink_metadata()
        .is_ok_and(|metadata| !metadata.is_file())
    {
        return write(&mut File::create(path)?);
    }
    let folder = path.parent().unwrap_or(path);
    std::fs::create_dir_all(folder)?;
    // `File::create_new` gives the usual permissions, where a temporary file's would be private.
    let mut file = tempfile::Builder::new()
        .prefix(".ebmon")
        .make_in(folder, |path| File::create_new(path))?;
    write(file.as_file_mut())?;
    file.persist(path).map_err(|failure| failure.error)?;
    Ok(())
}

//! `ebmon generate`

use std::path::PathBuf;

use anyhow::Context;
use clap::CommandFactory;

use super::{Cli, Outcome};

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    what: What,
}

#[derive(clap::Subcommand)]
enum What {
    /// Write a man page for each command
    Man {
        /// The folder to write them to
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
    },
    /// Print a shell's completion script
    Completions {
        #[arg(ignore_case = true)]
        shell: clap_complete::Shell,
    },
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    let mut command = Cli::command();
    match args.what {
        What::Man { out } => std::fs::create_dir_all(&out)
            .and_then(|()| clap_mangen::generate_to(command, &out))
            .with_context(|| format!("cannot write to {}", out.display()))?,
        What::Completions { shell } => {
            // clap_complete panics when a write fails, so it gets memory and not a pipe.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut command, "ebmon", &mut script);
            super::output::print_line(String::from_utf8(script)?.trim_end())?;
        }
    }
    Ok(Outcome::Done)
}

//! `ebmon export`

use super::Outcome;

#[derive(clap::Args)]
pub struct Args {}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    anyhow::bail!("not built yet")
}

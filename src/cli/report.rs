//! `ebmon report`

use super::Outcome;
use super::export::Job;
use crate::report::{Export, Selection};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    job: Job,
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    args.job.run(Export::Report, &Selection::default())
}

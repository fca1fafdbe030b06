//! `ebmon report`

use super::Outcome;
use super::export::CommonArgs;
use crate::report::{Export, Selection};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    common: CommonArgs,
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    args.common.run(Export::Report, &Selection::default())
}

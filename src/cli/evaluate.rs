//! `ebmon evaluate`: scores results against a truth file, or runs a campaign of simulated builds.

use std::collections::BTreeMap;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, ensure};
use rayon::prelude::*;
use serde::de::DeserializeOwned;
use serde_json::json;

use super::output::print_line;
use super::{Outcome, progress};
use crate::reference::Stack;
use crate::simulate::campaign::{Failures, METHODS, MethodScore, RandomBuild, Trial};
use crate::simulate::{Judged, Mistake, Proportion, SIZE_CLASSES_MM2, Score, Simulator, Truth};
use crate::text;

/// So many builds are run before their failures are printed.
const BATCH: usize = 16;

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("subject").required(true).args(["results", "simulated", "write_build"]))]
pub struct Args {
    /// The output of `replay --json` or `inspect --json`; - for standard input
    #[arg(requires = "truth")]
    results: Option<PathBuf>,
    /// What the results should be, as `simulate` writes it
    #[arg(long, value_name = "FILE", requires = "results")]
    truth: Option<PathBuf>,
    /// Instead, simulate and judge this many random builds of 30 layers
    #[arg(long, value_name = "BUILDS", value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    simulated: Option<u32>,
    /// The seed of the first random build; the others count on from it
    #[arg(long, default_value_t = 1, conflicts_with = "results")]
    seed: u32,
    /// Leave out the comparison with the papers' chain
    #[arg(long, requires = "simulated")]
    no_papers: bool,
    /// Instead, write the random build of --seed to this folder, with its capture and truth
    #[arg(long, value_name = "DIR")]
    write_build: Option<PathBuf>,
    /// Also list each missed pore and each spurious finding
    #[arg(long)]
    all: bool,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> anyhow::Result<Outcome> {
    if let (Some(results), Some(truth)) = (&args.results, &args.truth) {
        score_files(results, truth, &args)?;
    } else if let Some(builds) = args.simulated {
        run_campaign(builds, &args)?;
    } else if let Some(folder) = &args.write_build {
        write_build(args.seed.into(), folder)?;
    }
    Ok(Outcome::Done)
}

fn score_files(results: &Path, truth: &Path, args: &Args) -> anyhow::Result<()> {
    let truths = read_layers(truth, |truth: &Truth| truth.layer)?;
    let results = read_layers(results, |result: &Judged| result.layer)?;
    let mut score = Score::default();
    let mistakes: Vec<_> = truths
        .values()
        .flat_map(|truth| score.add(truth, results.get(&truth.layer)))
        .collect();
    let unscored = results
        .keys()
        .filter(|layer| !truths.contains_key(layer))
        .count();
    if unscored > 0 {
        tracing::warn!(
            "{unscored} results are for layers that the truth does not have, and are not scored"
        );
    }
    if args.json {
        return print_line(&json!({ "score": score, "mistakes": mistakes }).to_string());
    }
    let report = list(&mistakes, "", args.all) + &table(&[""], &[rows(&score)]);
    print_line(report.trim_start())
}

/// Reads a file with one JSON object for each layer, in any letter case.
fn read_layers<T: DeserializeOwned>(
    path: &Path,
    layer_of: impl Fn(&T) -> u32,
) -> anyhow::Result<BTreeMap<u32, T>> {
    let (name, text) = if path == Path::new("-") {
        let mut bytes = Vec::new();
        std::io::stdin().read_to_end(&mut bytes)?;
        ("standard input".into(), text::decode(&bytes)?.into_owned())
    } else {
        (path.display().to_string(), text::read(path)?)
    };
    let mut layers = BTreeMap::new();
    for item in serde_json::Deserializer::from_str(&text.to_ascii_lowercase()).into_iter() {
        let item =
            item.with_context(|| format!("cannot read {name} as one JSON object for each layer"))?;
        let layer = layer_of(&item);
        ensure!(
            layers.insert(layer, item).is_none(),
            "{name} has layer {layer} twice"
        );
    }
    ensure!(!layers.is_empty(), "{name} has no layers");
    Ok(layers)
}

fn run_campaign(builds: u32, args: &Args) -> anyhow::Result<()> {
    let count = if args.no_papers { 1 } else { METHODS.len() };
    let mut scores = vec![MethodScore::default(); count];
    let mut failed: Vec<Failures> = Vec::new();
    let seeds: Vec<u64> = (args.seed.into()..).take(builds as usize).collect();
    let bar = progress::bar("Judging builds", builds.into());
    for batch in seeds.chunks(BATCH) {
        let trial = |&seed| {
            Trial::run(seed, &METHODS[..count]).with_context(|| format!("the build of seed {seed}"))
        };
        let trials: Vec<_> = batch
            .par_iter()
            .map(trial)
            .inspect(|_| bar.inc(1))
            .collect();
        for trial in trials {
            let failures = trial?.score(&mut scores);
            let lines = list(&failures.mistakes, "  ", args.all);
            if !args.json && !lines.is_empty() {
                let Failures {
                    seed, conditions, ..
                } = &failures;
                bar.suspend(|| print_line(&format!("seed {seed}: {conditions}\n{lines}")))?;
            }
            failed.extend((!failures.mistakes.is_empty()).then_some(failures));
        }
    }
    bar.finish_and_clear();
    if args.json {
        let report = json!({ "builds": builds, "seed": args.seed, "levelled": scores[0], "papers": scores.get(1), "failures": failed });
        return print_line(&report.to_string());
    }
    let column = |method: &MethodScore| {
        let mut rows = rows(&method.score);
        rows.push((
            "0.3 mm pores listed, at 33 µm a pixel".into(),
            method.finest_pores_listed,
        ));
        rows
    };
    let columns: Vec<_> = scores.iter().map(column).collect();
    print_line(&format!(
        "{builds} simulated builds, from seed {}",
        args.seed
    ))?;
    print_line(&table(&["ebmon", "papers' chain"][..count], &columns))
}

fn write_build(seed: u64, folder: &Path) -> anyhow::Result<()> {
    let build = RandomBuild::new(seed);
    std::fs::create_dir_all(folder)
        .with_context(|| format!("cannot create {}", folder.display()))?;
    let config = build.plate.write(folder)?;
    let simulator = Simulator::new(&config, Arc::new(Stack::open(&config)?), build.script);
    super::simulate::write_capture(
        simulator,
        &folder.join("capture.bin"),
        Some(&folder.join("truth.jsonl")),
    )?;
    print_line(&build.conditions)
}

fn list(mistakes: &[Mistake], indent: &str, all: bool) -> String {
    let line = |mistake: &Mistake| {
        let (layer, what) = (mistake.layer, &mistake.what);
        match mistake.event.as_str() {
            "" => format!("{indent}layer {layer}: {what}\n"),
            event => format!("{indent}layer {layer} ({event}): {what}\n"),
        }
    };
    let listed = mistakes.iter().filter(|mistake| all || mistake.grave);
    listed.map(line).collect()
}

fn rows(score: &Score) -> Vec<(String, Proportion)> {
    let named = [
        ("Right verdicts", score.right_verdicts),
        ("False no-go, of good layers", score.false_no_go),
        ("False unknown, of good layers", score.false_unknown),
        ("False go, of bad layers", score.false_go),
        ("Advice on the set-up", score.advised),
        ("Spurious findings, to good layers", score.spurious_findings),
        ("No-go defects located", score.defects_located),
        (
            "Defects of 1 mm² or more missed",
            score.large_defects_missed,
        ),
        ("Pores listed", score.pores_listed),
        ("Shallow pores listed", score.shallow_pores_listed),
    ];
    let by_size = (score.found_by_size.iter().enumerate()).map(|(class, &found)| {
        let least = SIZE_CLASSES_MM2[class];
        match SIZE_CLASSES_MM2.get(class + 1) {
            Some(most) => (format!("Found, of {least} to {most} mm²"), found),
            None => (format!("Found, of {least} mm² or more"), found),
        }
    });
    named
        .into_iter()
        .map(|(name, found)| (name.into(), found))
        .chain(by_size)
        .collect()
}

/// The columns side by side. They have the same rows.
fn table(headings: &[&str], columns: &[Vec<(String, Proportion)>]) -> String {
    let line = |name: &str, cells: Vec<String>| {
        let cells: String = cells.iter().map(|cell| format!("{cell:>22}")).collect();
        format!("{name:38}{cells}").trim_end().to_owned()
    };
    let heading = line("", headings.iter().map(ToString::to_string).collect());
    let rows = columns[0].iter().enumerate().map(|(row, (name, _))| {
        let cells = columns.iter().map(|column| column[row].1.to_string());
        line(name, cells.collect())
    });
    rows.fold(heading, |above, row| above + "\n" + &row)
}

//! Says what a start would do, and changes nothing.

use std::path::Path;

use super::configured::ConfiguredBuild;
use super::setup_changes::SetupChanges;
use crate::config::Config;
use crate::reference::Stack;
use crate::store::Store;

/// What `run` would do in a data folder, in a sentence.
pub fn foresee_start(config: &Config, stack: &Stack, folder: &Path) -> anyhow::Result<String> {
    let first = config.build.first_layer;
    let store = Store::exists_in(folder)
        .then(|| Store::open(folder))
        .transpose()?;
    let current = store.as_ref().map(|store| store.build(None)).transpose()?;
    let (Some(store), Some(Some(current))) = (store, current) else {
        return Ok(format!("begins build 1 at layer {first}"));
    };
    let (id, next) = (current.id, current.id + 1);
    if current.replay_of.is_some() {
        return Ok(format!(
            "begins build {next} at layer {first}, after the replay in build {id}"
        ));
    }
    let ConfiguredBuild { build, setup } = ConfiguredBuild::new(config, stack, None)?;
    let changes = SetupChanges::new(&store, &current, &build, &setup)?;
    let reached = match store.recent(id, 1)?.pop() {
        Some(last) => format!("build {id} after layer {}", last.result.layer),
        None => format!("build {id}, which has no layer yet"),
    };
    Ok(
        match (changes.new_build_cause, changes.corrections.join("; ")) {
            (Some(cause), _) => format!(
                "ends {reached} and begins a NEW build {next} at layer {first}, as {cause}; to carry on \
                 build {id} and judge its layers again, use `run --amend`"
            ),
            (None, corrections) if corrections.is_empty() => format!("resumes {reached}"),
            (None, corrections) => format!(
                "resumes {reached}; {corrections}; to judge its earlier layers again as well, use \
                 `run --amend`"
            ),
        },
    )
}

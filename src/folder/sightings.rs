//! The files in a watched folder, and how long each has been as it is.

use std::collections::{BTreeMap, HashMap};
use std::time::{Duration, Instant};

use super::Rules;
use super::listing::Listed;

/// By name. Asking about a name that was not listed is a bug, and panics.
#[derive(Default)]
pub(super) struct Sightings(HashMap<String, Sighting>);

struct Sighting {
    file: Listed,
    /// When it was first seen as it is now.
    since: Instant,
    /// Whether it can be a frame of this build, once that has been tried.
    trial: Option<Result<(), String>>,
}

impl Sightings {
    /// Those of a new listing. A file that has not changed keeps its age.
    pub fn updated(mut self, files: BTreeMap<String, Listed>, now: Instant) -> Self {
        let sight = |(name, file): (String, Listed)| {
            let same = self
                .0
                .remove(&name)
                .filter(|it| it.file.stamp == file.stamp);
            let (since, trial) = same.map_or((now, None), |it| (it.since, it.trial));
            (name, Sighting { file, since, trial })
        };
        Self(files.into_iter().map(sight).collect())
    }

    pub fn contains(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    pub fn file(&self, name: &str) -> &Listed {
        &self.0[name].file
    }

    /// How long a file has been as it is.
    pub fn age(&self, name: &str, now: Instant) -> Duration {
        now.saturating_duration_since(self.0[name].since)
    }

    /// As [`Rules::try_file`], but a file is read only once while it stays as it is.
    pub fn try_file(&mut self, name: &str, rules: &Rules) -> Result<(), String> {
        let Sighting { file, trial, .. } = self.0.get_mut(name).expect("it was listed");
        (trial.get_or_insert_with(|| rules.try_file(&file.path))).clone()
    }
}

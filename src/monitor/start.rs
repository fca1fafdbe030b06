//! Resumes, amends or begins the configured build in the store.

use anyhow::ensure;

use super::alarms::Alarms;
use super::configured::ConfiguredBuild;
use super::ledger::with_first_records;
use super::setup_changes::SetupChanges;
use crate::store::{self, Amendment, Build, Store, Transaction};

/// A build that is in the store.
pub(super) struct Started {
    pub build: Build,
    /// For the operator's log.
    pub notice: Option<String>,
}

/// What to do about the build that is in the data folder.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Start {
    /// Resume it if the set-up still describes it, and else start a new one.
    Usual,
    NewBuild,
    /// Carry it on whatever has changed, and judge its layers again.
    Amend,
}

impl ConfiguredBuild {
    /// Resumes or amends the store's current build, or else starts this one.
    pub fn start_in(self, store: &Store, start: Start) -> anyhow::Result<Started> {
        let current = store.build(None)?;
        let is_live = current
            .as_ref()
            .is_some_and(|build| build.replay_of.is_none());
        let folder = store.folder().display();
        ensure!(
            self.build.replay_of.is_none() || !is_live,
            "{folder} holds a live build, which a replay would end; choose another folder"
        );
        ensure!(
            start != Start::Amend || is_live,
            "{folder} holds no live build to amend; check --data, or leave out --amend"
        );
        let current = match current {
            Some(current) if is_live && start != Start::NewBuild => current,
            previous => return self.begin(store, previous.as_ref(), None),
        };
        let SetupChanges {
            all,
            new_build_cause,
            corrections,
        } = SetupChanges::new(store, &current, &self.build, &self.setup)?;
        if start == Start::Amend && !corrections.is_empty() {
            return self.amend(store, current, corrections);
        }
        let Some(cause) = new_build_cause else {
            return self.resume(store, current, &all);
        };
        let (id, last) = (current.id, store.recent(current.id, 1)?.pop());
        if let Some(last) = last.filter(|last| last.result.layer < current.layer_count) {
            tracing::warn!(
                "build {id} ends at layer {} of {}, and a new build begins at layer {}, as {cause}; \
                 a correction in mid-build takes `run --amend`",
                last.result.layer,
                current.layer_count,
                self.build.first_layer
            );
        }
        let notice = format!("started in place of build {id}, as {cause}");
        self.begin(store, Some(&current), Some(notice))
    }

    fn begin(
        mut self,
        store: &Store,
        previous: Option<&Build>,
        notice: Option<String>,
    ) -> anyhow::Result<Started> {
        self.build.id = previous.map_or(1, |previous| previous.id + 1);
        store.delete_recording(self.build.id)?;
        store.commit(with_first_records(
            Transaction::new(self.build.id),
            &self.build,
            &self.setup,
        ))?;
        let build = self.build;
        Ok(Started { build, notice })
    }

    fn resume(
        mut self,
        store: &Store,
        current: Build,
        changes: &[String],
    ) -> anyhow::Result<Started> {
        let notice = Some(self.take_over(store, current, "ebmon was restarted", changes)?);
        let mut update = Transaction::new(self.build.id);
        update.put_build(&self.build, &self.setup);
        store.commit(update)?;
        let build = self.build;
        Ok(Started { build, notice })
    }

    /// Sets the build back to its start, from where the intake reads its recording again.
    fn amend(
        mut self,
        store: &Store,
        current: Build,
        changes: Vec<String>,
    ) -> anyhow::Result<Started> {
        let what = "the build was amended, and its layers are judged again";
        let notice = Some(self.take_over(store, current, what, &changes)?);
        let (build, at) = (self.build, store::now());
        let mut update = Transaction::new(build.id);
        update.amend(&Amendment {
            after_event: store.last_event()?,
            at,
            changes,
        });
        let mut alarms = Alarms::resume(store.alarms(build.id)?, std::iter::empty());
        (alarms.supersede(at).iter()).for_each(|alarm| update.put_alarm(alarm));
        store.commit(with_first_records(update, &build, &self.setup))?;
        Ok(Started { build, notice })
    }

    /// Takes on the id, start time and name of `current`, and gives the notice for the log.
    fn take_over(
        &mut self,
        store: &Store,
        current: Build,
        what: &str,
        changes: &[String],
    ) -> anyhow::Result<String> {
        let mut clauses = vec![what.to_owned()];
        if current.version != self.build.version {
            clauses.push(format!(
                "it went from {} to {}",
                current.version, self.build.version
            ));
        }
        clauses.extend_from_slice(changes);
        (self.build.id, self.build.started_at) = (current.id, current.started_at);
        // The operator may have named it, and only another name in the file overrides that.
        if store.setup(current.id)?.config["build"]["name"] == self.build.name {
            self.build.name = current.name;
        }
        Ok(clauses.join("; "))
    }
}

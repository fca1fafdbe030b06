//! A build that was carried on under a corrected set-up. Its earlier results stay, and no longer stand.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::read::body;
use super::{BuildId, EventId, Store, StoredResult, VerdictCounts};

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Amendment {
    /// The last result under the old set-up.
    pub after_event: EventId,
    pub at: Timestamp,
    /// What was corrected, in words.
    pub changes: Vec<String>,
}

impl Store {
    /// Oldest first.
    pub fn amendments(&self, build: BuildId) -> anyhow::Result<Vec<Amendment>> {
        let sql = "SELECT body FROM amendments WHERE build = ? ORDER BY id";
        self.rows(sql, [build], body)
    }

    /// The verdicts of a build's results after one event and up to another, standing or not.
    pub fn verdicts_between(
        &self,
        build: BuildId,
        after: EventId,
        last: EventId,
    ) -> anyhow::Result<VerdictCounts> {
        let sql = "SELECT json_quote(verdict) FROM results
                   WHERE build = ? AND event > ? AND event <= ?";
        let mut counts = VerdictCounts::default();
        for verdict in self.rows(sql, [build, after, last], body)? {
            counts.add(verdict);
        }
        Ok(counts)
    }

    /// Whether a result is the first for its layer since an amendment, and the layer had one before.
    pub fn is_judged_again(&self, stored: &StoredResult) -> anyhow::Result<bool> {
        let sql = "SELECT 1 FROM results JOIN amendments USING (build)
                   WHERE build = ? AND layer = ? AND take = ?
                   AND event <= after_event AND after_event < ?";
        let values = [
            stored.build,
            stored.result.layer,
            stored.take - 1,
            stored.event,
        ];
        Ok(!self.rows(sql, values, |_| Ok(()))?.is_empty())
    }
}

//! The browsers that are signed in. They are kept in a file, so that a restart signs nobody out.

use std::collections::VecDeque;
use std::fs;
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::store;

/// A wall screen stays signed in for a year.
pub const SESSION_S: i64 = 365 * 24 * 3600;
/// Past this many, the oldest is signed out.
const MAX_SESSIONS: usize = 1000;

#[derive(Default)]
pub struct SignedIn {
    /// `None` keeps them in memory only.
    path: Option<PathBuf>,
    /// Oldest first.
    sessions: Mutex<VecDeque<Session>>,
}

struct Session {
    /// A digest, from which neither the cookie nor the token can be had.
    key: String,
    ends_at_s: i64,
}

impl SignedIn {
    pub fn kept_in(path: PathBuf) -> Self {
        let parse = |line: &str| {
            let (key, ends_at_s) = line.split_once(' ')?;
            let (key, ends_at_s) = (key.into(), ends_at_s.parse().ok()?);
            Some(Session { key, ends_at_s })
        };
        let text = fs::read_to_string(&path).unwrap_or_default();
        Self {
            path: Some(path),
            sessions: Mutex::new(text.lines().filter_map(parse).collect()),
        }
    }

    pub fn has(&self, key: &str) -> bool {
        let now_s = store::now().as_second();
        (self.sessions().iter()).any(|session| session.key == key && now_s < session.ends_at_s)
    }

    pub fn add(&self, key: String) {
        let mut sessions = self.sessions();
        if sessions.len() >= MAX_SESSIONS {
            sessions.pop_front();
        }
        let ends_at_s = store::now().as_second() + SESSION_S;
        sessions.push_back(Session { key, ends_at_s });
        self.save(&sessions);
    }

    pub fn remove(&self, key: &str) {
        let mut sessions = self.sessions();
        if let Some(index) = sessions.iter().position(|session| session.key == key) {
            sessions.remove(index);
            self.save(&sessions);
        }
    }

    fn save(&self, sessions: &VecDeque<Session>) {
        let Some(path) = &self.path else { return };
        let line = |Session { key, ends_at_s }: &Session| format!("{key} {ends_at_s}\n");
        let text: String = sessions.iter().map(line).collect();
        if let Err(error) = store::write_atomically(path, text.as_bytes()) {
            // The old file would bring back a session that has ended.
            let _ = fs::remove_file(path);
            tracing::warn!(
                "a restart will sign every browser out: cannot write {}: {error}",
                path.display()
            );
        }
    }

    fn sessions(&self) -> MutexGuard<'_, VecDeque<Session>> {
        self.sessions.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

//! The SQLite connections, and what happens when the disk takes no more.
//!
//! Changes that cannot be committed are applied again in a transaction that stays open, in memory.
//! Queries then go through that connection, so everything is still served, and the first commit
//! that succeeds makes it all durable.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use anyhow::bail;
use rusqlite::types::Value;
use rusqlite::{Connection, params_from_iter};

use super::format;
use super::readonly::Reader;

/// A failed commit costs time in proportion to the backlog, so it is not tried for every change.
const RETRY_AFTER: Duration = Duration::from_secs(2);

pub(super) struct Statement {
    pub sql: &'static str,
    pub values: Vec<Value>,
}

pub(super) struct Database {
    /// Apart from the writer, so that no query delays a verdict.
    reader: Mutex<Reader>,
    writer: Option<Mutex<Writer>>,
    has_backlog: AtomicBool,
}

struct Writer {
    connection: Connection,
    /// Applied, and not yet committed.
    backlog: Vec<Statement>,
    /// When and why the last commit failed.
    failure: Option<(Instant, String)>,
}

impl Database {
    pub fn open(path: &Path) -> anyhow::Result<Self> {
        Ok(Self {
            reader: Mutex::new(Reader::open(path)?),
            writer: None,
            has_backlog: AtomicBool::new(false),
        })
    }

    pub fn create(path: &Path) -> anyhow::Result<Self> {
        let mut connection = Connection::open(path)?;
        format::upgrade(&mut connection)?;
        // Someone who has the file open in an editor should delay the daemon, and not end it.
        connection.busy_timeout(Duration::from_secs(3600))?;
        // With no spilling and no temporary files, only a commit touches the disk.
        connection.execute_batch(
            "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;
             PRAGMA cache_spill = OFF; PRAGMA temp_store = MEMORY;",
        )?;
        Ok(Self {
            writer: Some(Mutex::new(Writer {
                connection,
                backlog: Vec::new(),
                failure: None,
            })),
            ..Self::open(path)?
        })
    }

    pub fn is_writable(&self) -> bool {
        self.writer.is_some()
    }

    pub fn read<T>(&self, query: impl FnOnce(&Connection) -> T) -> T {
        match self.has_backlog.load(Ordering::SeqCst) {
            true => self.read_as_writer(query),
            false => query(&lock(&self.reader).connection),
        }
    }

    /// For a query on the verdict's path, which must not wait behind a client's.
    pub fn read_as_writer<T>(&self, query: impl FnOnce(&Connection) -> T) -> T {
        match &self.writer {
            Some(writer) => query(&lock(writer).connection),
            None => query(&lock(&self.reader).connection),
        }
    }

    /// Applies `statements` as one, and gives the reason if they are only in memory so far.
    pub fn write(&self, statements: Vec<Statement>) -> anyhow::Result<Option<String>> {
        let Some(writer) = &self.writer else {
            bail!("the data folder is open for reading only");
        };
        let mut writer = lock(writer);
        writer.write(statements)?;
        self.has_backlog
            .store(writer.failure.is_some(), Ordering::SeqCst);
        Ok(writer.failure.as_ref().map(|(_, cause)| cause.clone()))
    }
}

impl Writer {
    fn write(&mut self, statements: Vec<Statement>) -> rusqlite::Result<()> {
        let applied = self.backlog.len();
        self.backlog.extend(statements);
        if let Err(error) = self.apply_from(applied) {
            self.backlog.truncate(applied);
            self.roll_back();
            self.apply_from(0)?;
            return Err(error);
        }
        let failure = self.failure.as_ref();
        if failure.is_some_and(|(at, _)| at.elapsed() < RETRY_AFTER) {
            return Ok(());
        }
        self.commit()
    }

    fn commit(&mut self) -> rusqlite::Result<()> {
        let Err(error) = self.connection.execute_batch("COMMIT") else {
            self.backlog.clear();
            self.failure = None;
            return Ok(());
        };
        self.failure = Some((Instant::now(), error.to_string()));
        self.roll_back();
        // If this works, the next commit reuses the log's space and needs no more.
        let _ = self
            .connection
            .execute_batch("PRAGMA wal_checkpoint(PASSIVE)");
        self.apply_from(0)
    }

    fn apply_from(&mut self, first: usize) -> rusqlite::Result<()> {
        if self.connection.is_autocommit() {
            self.connection.execute_batch("BEGIN")?;
        }
        for Statement { sql, values } in &self.backlog[first..] {
            let mut statement = self.connection.prepare_cached(sql)?;
            statement.execute(params_from_iter(values))?;
        }
        Ok(())
    }

    fn roll_back(&self) {
        // This fails only where SQLite has rolled back by itself.
        let _ = self.connection.execute_batch("ROLLBACK");
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        if self.failure.is_some()
            && let Err(error) = self.connection.execute_batch("COMMIT")
        {
            tracing::error!("the results since the disk filled are lost: {error}");
        }
    }
}

/// Poison is ignored, since a panic leaves a connection or a map of images usable.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

//! Reading a database that must not be written: another program's, or one on read-only media.

use std::fs::File;
use std::io;
use std::path::Path;

use anyhow::Context;
use rusqlite::{Connection, OpenFlags};
use tempfile::TempDir;

use super::{DATABASE_FILE, format};

pub(super) struct Reader {
    pub connection: Connection,
    /// Holds a private copy, where the original cannot be read as it is.
    _copy: Option<TempDir>,
}

impl Reader {
    pub fn open(path: &Path) -> anyhow::Result<Self> {
        let log = path.with_extension("sqlite-wal");
        let mut connection = Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
        // On read-only media SQLite cannot make the index that a write-ahead log needs.
        if format::is_blank(&connection).is_err() {
            if log.exists() {
                return Self::of_copy(|copy| {
                    copy_contents(path, copy)?;
                    Ok(copy_contents(&log, &copy.with_extension("sqlite-wal"))?)
                });
            }
            connection = open_immutable(path)?;
        }
        if format::of(&connection)? < format::CURRENT {
            return Self::of_copy(|copy| {
                connection.execute("VACUUM INTO ?", [copy.to_string_lossy()])?;
                Ok(())
            });
        }
        Ok(Self {
            connection,
            _copy: None,
        })
    }

    fn of_copy(copy_to: impl FnOnce(&Path) -> anyhow::Result<()>) -> anyhow::Result<Self> {
        let context =
            "it has to be read from a copy, and none can be made in the temporary folder (TMPDIR)";
        let folder = tempfile::tempdir().context(context)?;
        let path = folder.path().join(DATABASE_FILE);
        copy_to(&path).context(context)?;
        let mut connection = Connection::open(&path)?;
        format::of(&connection)?;
        format::upgrade(&mut connection)?;
        Ok(Self {
            connection,
            _copy: Some(folder),
        })
    }
}

/// `fs::copy` would make the copy read-only too.
fn copy_contents(from: &Path, to: &Path) -> io::Result<()> {
    io::copy(&mut File::open(from)?, &mut File::create(to)?).map(drop)
}

fn open_immutable(path: &Path) -> rusqlite::Result<Connection> {
    let bytes = path.as_os_str().as_encoded_bytes();
    let escaped: String = bytes.iter().map(|byte| format!("%{byte:02x}")).collect();
    let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI;
    Connection::open_with_flags(format!("file:{escaped}?immutable=1"), flags)
}

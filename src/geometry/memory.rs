//! Asks before each large step whether there is memory for it. A failed allocation aborts the
//! program, and past the machine's or a container's memory the system kills it.

use std::fs;
use std::path::Path;

use anyhow::{Result, ensure};

/// Less than this is not worth asking about.
const SMALL_BYTES: u64 = 8 << 20;

pub fn require(bytes: u64) -> Result<()> {
    if bytes < SMALL_BYTES {
        return Ok(());
    }
    // Reserving touches no page, so it tests only the limits of the process, such as `ulimit -v`.
    let mut trial = Vec::<u8>::new();
    let is_granted =
        usize::try_from(bytes).is_ok_and(|bytes| trial.try_reserve_exact(bytes).is_ok());
    std::hint::black_box(&trial);
    ensure!(
        is_granted && free_bytes().is_none_or(|free| bytes <= free),
        "it is too large for the memory at hand; export it with fewer triangles, or give ebmon \
         more memory"
    );
    Ok(())
}

/// Makes room for `more` items.
#[inline]
pub fn reserve<T>(items: &mut Vec<T>, more: usize) -> Result<()> {
    if items.capacity() - items.len() < more {
        let capacity = (items.len() + more).max(2 * items.capacity());
        require(capacity as u64 * size_of::<T>() as u64)?;
        items.reserve(more);
    }
    Ok(())
}

/// What Linux says is left on the machine and in this process's control groups.
fn free_bytes() -> Option<u64> {
    let kilobytes = |key| figure(Path::new("/proc/meminfo"), key);
    let swap_kilobytes = kilobytes("SwapFree:").unwrap_or(0);
    let on_machine = kilobytes("MemAvailable:").map(|free| (free + swap_kilobytes) << 10);
    let groups = fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    let own = groups.lines().find_map(|line| line.strip_prefix("0::/"));
    let in_groups = Path::new(own.unwrap_or_default())
        .ancestors()
        .filter_map(|group| {
            let group = Path::new("/sys/fs/cgroup").join(group);
            let limit = figure(&group.join("memory.max"), "")?;
            // Cached files count towards the limit too, but give way.
            Some(limit.saturating_sub(figure(&group.join("memory.stat"), "anon ")?))
        });
    in_groups.chain(on_machine).min()
}

/// The number after `key` at the start of a line.
fn figure(path: &Path, key: &str) -> Option<u64> {
    let text = fs::read_to_string(path).ok()?;
    let rest = text.lines().find_map(|line| line.strip_prefix(key))?;
    rest.split_whitespace().next()?.parse().ok()
}

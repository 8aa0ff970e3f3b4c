//! How much of the machine this process may use.

use nix::sys::resource::{UsageWho, getrusage};
use sysinfo::{MemoryRefreshKind, ProcessRefreshKind, ProcessesToUpdate, RefreshKind, System};

/// The memory of the machine, or less if the process's cgroup, as of a container or a job, says so.
pub fn usable_memory() -> u64 {
    let memory = RefreshKind::nothing().with_memory(MemoryRefreshKind::nothing().with_ram());
    let Ok(mut system) = System::new_with_specifics(memory) else { return u64::MAX };
    let own = sysinfo::get_current_pid().ok().and_then(|pid| {
        let only = ProcessesToUpdate::Some(&[pid]);
        system.refresh_processes_specifics(only, false, ProcessRefreshKind::nothing());
        system.process(pid)?.cgroup_limits()
    });
    let limits = own.into_iter().chain(system.cgroup_limits());
    limits.map(|limits| limits.total_memory).fold(system.total_memory(), u64::min)
}

/// The largest resident size of this process, or of one of the children that it has waited for.
pub fn max_resident_bytes(who: UsageWho) -> Option<u64> {
    let unit = if cfg!(target_os = "macos") { 1 } else { 1024 };
    Some(getrusage(who).ok()?.max_rss() as u64 * unit)
}

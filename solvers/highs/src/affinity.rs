//! HiGHS 1.16 reads two topology files for each core that the thread may use, in every run. On a large machine that
//! would dwarf a warm-started LP, so the thread keeps to the core that it is on while it solves one.

#[cfg(target_os = "linux")]
pub(crate) fn on_this_core<T>(work: impl FnOnce() -> T) -> T {
    use rustix::thread::{CpuSet, sched_getaffinity, sched_getcpu, sched_setaffinity};

    // On two cores the system calls cost as much as they save.
    let Some(allowed) = sched_getaffinity(None).ok().filter(|cores| cores.count() > 2) else { return work() };
    let mut current = CpuSet::new();
    current.set(sched_getcpu().min(CpuSet::MAX_CPU - 1));
    // A refusal costs only speed.
    _ = sched_setaffinity(None, &current);
    let result = work();
    _ = sched_setaffinity(None, &allowed);
    result
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn on_this_core<T>(work: impl FnOnce() -> T) -> T {
    work()
}

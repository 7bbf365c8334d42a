//! One piece of work for each member of a team, each on a thread of its own.

use crate::numerics::Result;

/// `work` gets the member's place too. The results are in the members' order.
pub(super) fn in_parallel<M: Send, T: Send>(
    members: &mut [M],
    work: impl Fn(usize, &mut M) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let Some((first, others)) = members.split_first_mut() else { return Ok(Vec::new()) };
    std::thread::scope(|scope| {
        let work = &work;
        let threads =
            others.iter_mut().zip(1..).map(|(member, place)| scope.spawn(move || work(place, member)));
        let threads = Vec::from_iter(threads);
        let own = work(0, first);
        let joined = threads
            .into_iter()
            .map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        [own].into_iter().chain(joined).collect()
    })
}

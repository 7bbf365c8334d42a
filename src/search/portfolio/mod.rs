//! How subsolvers share the effort and the threads.

pub(crate) mod runner;
pub(crate) mod scheduler;
pub(crate) mod subsolver;
#[cfg(test)]
mod tests;

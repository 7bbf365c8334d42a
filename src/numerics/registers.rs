//! faer's matrix kernels leave the upper halves of the vector registers in use. Scalar code on that thread, also a
//! host's, then runs at as little as half its speed.

/// Clears them when it is dropped. Hold one while calling faer.
pub(crate) struct RegisterGuard;

impl Drop for RegisterGuard {
    fn drop(&mut self) {
        #[cfg(target_arch = "x86_64")]
        pulp::core_arch::x86::Avx::try_new().inspect(|avx| avx._mm256_zeroupper());
    }
}

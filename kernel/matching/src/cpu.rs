//! Choosing vector instructions at run time, so that one build is fast on every processor.

/// A value proves that the processor has the instructions that [`Cpu::run`] uses.
pub trait Cpu: Copy + Send + Sync {
    fn detect() -> Option<Self>;

    /// Runs `body`, which must be inlined with all that it calls, compiled for these instructions.
    #[inline(always)]
    fn run<R>(self, body: impl FnOnce() -> R) -> R {
        // SAFETY: `self` came from `detect`.
        unsafe { Self::run_unchecked(body) }
    }

    /// # Safety
    /// The processor must have these instructions.
    unsafe fn run_unchecked<R>(body: impl FnOnce() -> R) -> R;
}

macro_rules! cpu {
    ($(#[$doc:meta])* $name:ident, $($feature:tt),*) => {
        $(#[$doc])*
        #[derive(Clone, Copy)]
        pub struct $name(());

        impl Cpu for $name {
            fn detect() -> Option<Self> {
                (true $(&& std::arch::is_x86_feature_detected!($feature))*).then_some(Self(()))
            }

            #[inline(always)]
            unsafe fn run_unchecked<R>(body: impl FnOnce() -> R) -> R {
                $(#[target_feature(enable = $feature)])*
                #[inline(never)]
                unsafe fn compiled<R>(body: impl FnOnce() -> R) -> R {
                    body()
                }
                // SAFETY: the caller promises the instructions.
                unsafe { compiled(body) }
            }
        }
    };
}

#[cfg(target_arch = "x86_64")]
cpu!(
    /// AVX-512, with its population count.
    Wide, "avx512f", "avx512vl", "avx512bw", "avx512dq", "avx512vpopcntdq", "bmi1", "bmi2", "lzcnt", "popcnt"
);

#[cfg(target_arch = "x86_64")]
cpu!(
    /// AVX2.
    Common, "avx2", "bmi1", "bmi2", "lzcnt", "popcnt"
);

#[cfg(not(target_arch = "x86_64"))]
cpu!(
    /// Whatever every processor of this architecture has.
    Common,
);

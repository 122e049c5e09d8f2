//! Choosing vector instructions at run time, so that one build is fast on every processor.

/// A value proves that the processor has the instructions that [`Cpu::run`] uses.
pub trait Cpu: Copy + Send + Sync {
    fn detect() -> Option<Self>;
    /// To be called only on behalf of a value of this type.
    fn run<R>(body: impl FnOnce() -> R) -> R;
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
            fn run<R>(body: impl FnOnce() -> R) -> R {
                $(#[target_feature(enable = $feature)])*
                #[inline(never)]
                unsafe fn compiled<R>(body: impl FnOnce() -> R) -> R {
                    body()
                }
                // SAFETY: only `Dense` calls this, and making one takes a value from `detect`.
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
    #[allow(dead_code)]
    Common, "avx2", "bmi1", "bmi2", "lzcnt", "popcnt"
);

#[cfg(not(target_arch = "x86_64"))]
cpu!(
    /// Whatever every processor of this architecture has.
    Common,
);

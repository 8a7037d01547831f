//! The vector instructions in use, and what the kernels need of them beyond pulp's common set.

use pulp::Simd;
#[cfg(target_arch = "x86_64")]
use pulp::x86::{V3, V4};
use std::sync::LazyLock;

pub trait Lanes: Simd {
    /// 1/√x for a normal x, to within 4·10⁻⁴.
    #[inline(always)]
    fn inverse_root(self, x: Self::f32s) -> Self::f32s {
        self.div_f32s(self.splat_f32s(1.0), self.sqrt_f32s(x))
    }

    /// The sum of each vector's lanes.
    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "`map` is not always inlined")]
    fn totals(self, vectors: [Self::f32s; 8]) -> [f32; 8] {
        let mut totals = [0.0; 8];
        for at in 0..8 {
            totals[at] = self.reduce_sum_f32s(vectors[at]);
        }
        totals
    }
}

impl Lanes for pulp::Scalar {}
#[cfg(target_arch = "aarch64")]
impl Lanes for pulp::aarch64::Neon {}
/// As wide as AVX-512, on any machine.
#[cfg(test)]
impl Lanes for pulp::Scalar512b {}

#[cfg(target_arch = "x86_64")]
impl Lanes for V3 {
    #[inline(always)]
    fn inverse_root(self, x: Self::f32s) -> Self::f32s {
        pulp::cast(self.avx._mm256_rsqrt_ps(pulp::cast(x)))
    }

    #[inline(always)]
    fn totals(self, vectors: [Self::f32s; 8]) -> [f32; 8] {
        let avx = self.avx;
        let [a, b, c, d, e, f, g, h] = pulp::cast::<_, [std::arch::x86_64::__m256; 8]>(vectors);
        let low = avx._mm256_hadd_ps(avx._mm256_hadd_ps(a, b), avx._mm256_hadd_ps(c, d));
        let high = avx._mm256_hadd_ps(avx._mm256_hadd_ps(e, f), avx._mm256_hadd_ps(g, h));
        pulp::cast(avx._mm256_add_ps(
            avx._mm256_permute2f128_ps::<0x20>(low, high),
            avx._mm256_permute2f128_ps::<0x31>(low, high),
        ))
    }
}

#[cfg(target_arch = "x86_64")]
impl Lanes for V4 {
    #[inline(always)]
    fn inverse_root(self, x: Self::f32s) -> Self::f32s {
        pulp::cast(self.avx512f._mm512_rsqrt14_ps(pulp::cast(x)))
    }

    /// Each step adds the halves of what is left of two vectors, and so makes one of them.
    #[inline(always)]
    fn totals(self, vectors: [Self::f32s; 8]) -> [f32; 8] {
        use std::arch::x86_64::__m512;
        #[inline(always)]
        fn join<const LOW: i32, const HIGH: i32>(simd: V4, a: __m512, b: __m512) -> __m512 {
            let avx = simd.avx512f;
            let low = avx._mm512_shuffle_f32x4::<LOW>(a, b);
            avx._mm512_add_ps(low, avx._mm512_shuffle_f32x4::<HIGH>(a, b))
        }
        let avx = self.avx512f;
        let [a, b, c, d, e, f, g, h] = pulp::cast::<_, [__m512; 8]>(vectors);
        let (a, c) = (join::<0x44, 0xee>(self, a, b), join::<0x44, 0xee>(self, c, d));
        let (e, g) = (join::<0x44, 0xee>(self, e, f), join::<0x44, 0xee>(self, g, h));
        let (a, e) = (join::<0x88, 0xdd>(self, a, c), join::<0x88, 0xdd>(self, e, g));
        let all = avx._mm512_add_ps(avx._mm512_unpacklo_ps(a, e), avx._mm512_unpackhi_ps(a, e));
        let all = avx._mm512_add_ps(all, avx._mm512_permute_ps::<0x4e>(all));
        let order = pulp::cast([[0, 4, 8, 12, 1, 5, 9, 13]; 2]);
        pulp::cast(avx._mm512_castps512_ps256(avx._mm512_permutexvar_ps(order, all)))
    }
}

/// Work that is compiled once for each instruction set. Only code inlined into `run` is.
pub trait Vectorised {
    fn run<S: Lanes>(self, simd: S);
}

/// The widest set that the machine has. `TIMBREL_SIMD=avx2` passes over AVX-512, to compare them.
fn instructions() -> pulp::Arch {
    static CHOSEN: LazyLock<pulp::Arch> = LazyLock::new(|| {
        #[cfg(target_arch = "x86_64")]
        if std::env::var_os("TIMBREL_SIMD").is_some_and(|name| name == "avx2") {
            return V3::try_new().map_or(pulp::Arch::Scalar, pulp::Arch::V3);
        }
        pulp::Arch::new()
    });
    *CHOSEN
}

/// The name of the vector instructions that the kernels use on this machine.
pub fn instruction_set() -> &'static str {
    match instructions() {
        #[cfg(target_arch = "x86_64")]
        pulp::Arch::V4(_) => "AVX-512",
        #[cfg(target_arch = "x86_64")]
        pulp::Arch::V3(_) => "AVX2",
        #[cfg(target_arch = "aarch64")]
        pulp::Arch::Neon(_) => "NEON",
        _ => "no vector instructions",
    }
}

pub fn dispatch(work: impl Vectorised) {
    match instructions() {
        #[cfg(target_arch = "x86_64")]
        pulp::Arch::V4(simd) => run_on(simd, work),
        #[cfg(target_arch = "x86_64")]
        pulp::Arch::V3(simd) => run_on(simd, work),
        #[cfg(target_arch = "aarch64")]
        pulp::Arch::Neon(simd) => run_on(simd, work),
        _ => run_on(pulp::Scalar, work),
    }
}

pub fn run_on<S: Lanes>(simd: S, work: impl Vectorised) {
    simd.vectorize(
        #[inline(always)]
        || work.run(simd),
    );
}

/// Runs plain loops as the compiler vectorises them for this machine. Mark the closure and all
/// that it calls `#[inline(always)]`.
pub fn plain(work: impl FnOnce()) {
    instructions().dispatch(work);
}

/// Whether every number is 0. It returns at once on sound.
#[inline(always)]
pub fn is_silent(values: &[f32]) -> bool {
    values.chunks(64).all(|values| values.iter().fold(true, |all, &value| all & (value == 0.0)))
}

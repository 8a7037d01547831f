//! The inner product. The compiler may not reorder a sum of floats, so it is vectorised by hand.

/// Σ aᵢbᵢ over the shorter of the two.
pub fn dot(a: &[f32], b: &[f32]) -> f32 {
    let length = a.len().min(b.len());
    pulp::Arch::new().dispatch(Dot(&a[..length], &b[..length]))
}

struct Dot<'a>(&'a [f32], &'a [f32]);

impl pulp::WithSimd for Dot<'_> {
    type Output = f32;

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, simd: S) -> f32 {
        let ((a, a_rest), (b, b_rest)) = (S::as_simd_f32s(self.0), S::as_simd_f32s(self.1));
        let rest = simd.mul_f32s(simd.partial_load_f32s(a_rest), simd.partial_load_f32s(b_rest));
        // Two sums in turn, so that a product need not wait for the one before.
        let (mut this, mut other) = (rest, simd.splat_f32s(0.0));
        for at in 0..a.len().min(b.len()) {
            (this, other) = (other, simd.mul_add_e_f32s(a[at], b[at], this));
        }
        simd.reduce_sum_f32s(simd.add_f32s(this, other))
    }
}

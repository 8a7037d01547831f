//! The arithmetic of [`Mix`](crate::kernels::ops::Mix) on one tile: two vectors along time.
//!
//! Only code inlined into [`Vectorised::run`](super::lanes::Vectorised) is compiled for the
//! instruction set that was picked, and a call left in a loop sends the sums out to memory. So
//! everything here is `#[inline(always)]`, and loops count indices: `zip` is not always inlined.
#![allow(clippy::needless_range_loop)]

use super::lanes::Lanes;
use super::pairs::{Fold, Form, Phase, SLOTS};
use crate::kernels::TINY_POWER;
use pulp::Simd;

/// The vectors of a tile. Eight sums then hide the latency of a multiply-add.
pub const V: usize = 2;

type Vector<S> = <S as Simd>::f32s;
/// One row of one tile: `V` vectors of real parts, then as many of imaginary parts.
pub type Cell<S> = [[Vector<S>; V]; 2];
/// Two complex numbers for each vector of a tile.
type Quads<S> = [[Vector<S>; 4]; V];
/// The sums of a pair's two phases over a tile.
pub type Sums<S> = [Quads<S>; 2];
/// A pair's four complex numbers in one vector of a tile.
type Spins<S> = [[Vector<S>; 4]; 2];

/// Runs `work` with a pair's form as a constant, so that no test of it is left in a loop.
#[inline(always)]
pub fn with_form(form: Form, mut work: impl FnMut(Form)) {
    match form {
        Form { mirrored: true, spun: true } => work(Form { mirrored: true, spun: true }),
        Form { mirrored: false, spun: true } => work(Form { mirrored: false, spun: true }),
        rare => work(rare),
    }
}

/// Fills in the sums and differences of mirrored inputs.
#[inline(always)]
pub fn fold<S: Simd>(simd: S, folds: &[Fold], cells: &mut [Cell<S>]) {
    for Fold { from, to } in folds {
        let (mut sum, mut difference) = (cells[from[0]], cells[from[1]]);
        butterfly(simd, sum.as_flattened_mut(), difference.as_flattened_mut());
        (cells[to[0]], cells[to[1]]) = (sum, difference);
    }
}

/// The adjoint of [`fold`].
#[inline(always)]
pub fn unfold<S: Simd>(simd: S, folds: &[Fold], cells: &mut [Cell<S>]) {
    for Fold { from, to } in folds {
        let (mut low, mut high) = (cells[to[0]], cells[to[1]]);
        butterfly(simd, low.as_flattened_mut(), high.as_flattened_mut());
        for (cell, share) in [(from[0], low), (from[1], high)] {
            let (cell, share) = (cells[cell].as_flattened_mut(), share.as_flattened());
            for at in 0..2 * V {
                cell[at] = simd.add_f32s(cell[at], share[at]);
            }
        }
    }
}

/// Replaces two lists by their sum and their difference. It is its own adjoint.
#[inline(always)]
fn butterfly<S: Simd>(simd: S, a: &mut [Vector<S>], b: &mut [Vector<S>]) {
    for at in 0..a.len() {
        (a[at], b[at]) = (simd.add_f32s(a[at], b[at]), simd.sub_f32s(a[at], b[at]));
    }
}

/// What a pair takes the moduli of, in one vector of a tile.
#[inline(always)]
pub fn spins<S: Simd>(simd: S, form: Form, sums: &Sums<S>, lane: usize) -> Spins<S> {
    let [mut first, mut second] = [sums[0][lane], sums[1][lane]];
    if form.mirrored {
        butterfly(simd, &mut first, &mut second);
    }
    let mut spins = [first, second];
    for at in 0..if form.spun { 2 } else { 0 } {
        // From E and O, the sums under the even and the odd taps, to E + iO and E − iO.
        let [a, b, c, d] = spins[at];
        spins[at] =
            [simd.sub_f32s(a, d), simd.add_f32s(b, c), simd.add_f32s(a, d), simd.sub_f32s(b, c)];
    }
    spins
}

/// The adjoint of [`spins`].
#[inline(always)]
pub fn unspin<S: Simd>(simd: S, form: Form, mut pulls: Spins<S>, sums: &mut Sums<S>, lane: usize) {
    for at in 0..if form.spun { 2 } else { 0 } {
        let [p, q, r, s] = pulls[at];
        pulls[at] =
            [simd.add_f32s(p, r), simd.add_f32s(q, s), simd.sub_f32s(q, s), simd.sub_f32s(r, p)];
    }
    let [mut first, mut second] = pulls;
    if form.mirrored {
        butterfly(simd, &mut first, &mut second);
    }
    (sums[0][lane], sums[1][lane]) = (first, second);
}

/// The complex sums under the two real filters of each of these equally long phases.
#[inline(always)]
pub fn sums<S: Simd, const N: usize>(
    simd: S,
    phases: &[Phase; N],
    cells: &[Cell<S>],
) -> [Quads<S>; N] {
    let count = phases[0].taps.len();
    let mut under = [(&phases[0].taps[..0], &cells[..0]); N];
    for phase in 0..N {
        under[phase] = (&phases[phase].taps[..count], &cells[phases[phase].cell..][..count]);
    }
    let mut sums = [[[simd.splat_f32s(0.0); 4]; V]; N];
    for at in 0..count {
        for phase in 0..N {
            let (taps, cells) = under[phase];
            let (even, odd) = (simd.splat_f32s(taps[at][0]), simd.splat_f32s(taps[at][1]));
            let [real, imaginary] = &cells[at];
            for lane in 0..V {
                let [a, b, c, d] = sums[phase][lane];
                sums[phase][lane] = [
                    simd.mul_add_e_f32s(even, real[lane], a),
                    simd.mul_add_e_f32s(even, imaginary[lane], b),
                    simd.mul_add_e_f32s(odd, real[lane], c),
                    simd.mul_add_e_f32s(odd, imaginary[lane], d),
                ];
            }
        }
    }
    sums
}

/// The adjoint of [`sums`].
#[inline(always)]
pub fn scatter<S: Simd>(simd: S, phase: &Phase, pulls: Quads<S>, shares: &mut [Cell<S>]) {
    let taps = &phase.taps[..];
    let shares = &mut shares[phase.cell..][..taps.len()];
    for at in 0..taps.len() {
        let (even, odd) = (simd.splat_f32s(taps[at][0]), simd.splat_f32s(taps[at][1]));
        let [real, imaginary] = &mut shares[at];
        for lane in 0..V {
            let [a, b, c, d] = pulls[lane];
            real[lane] = simd.mul_add_e_f32s(even, a, simd.mul_add_e_f32s(odd, c, real[lane]));
            imaginary[lane] =
                simd.mul_add_e_f32s(even, b, simd.mul_add_e_f32s(odd, d, imaginary[lane]));
        }
    }
}

#[inline(always)]
fn number<S: Simd>(spins: &Spins<S>, slot: usize) -> [Vector<S>; 2] {
    [spins[slot / 2][2 * (slot % 2)], spins[slot / 2][2 * (slot % 2) + 1]]
}

/// To within 4·10⁻⁴, which a derivative can bear. The tangent and the adjoint err alike.
#[inline(always)]
fn inverse_modulus<S: Lanes>(simd: S, [real, imaginary]: [Vector<S>; 2]) -> Vector<S> {
    let power = simd.mul_add_e_f32s(real, real, simd.splat_f32s(TINY_POWER));
    simd.inverse_root(simd.mul_add_e_f32s(imaginary, imaginary, power))
}

/// |z|².
#[inline(always)]
pub fn powers<S: Simd>(simd: S, spins: &Spins<S>, output: &mut [Vector<S>; SLOTS]) {
    for slot in 0..SLOTS {
        let [real, imaginary] = number::<S>(spins, slot);
        output[slot] = simd.mul_add_e_f32s(real, real, simd.mul_f32s(imaginary, imaginary));
    }
}

/// The divider is slow, so it takes only half of the roots. The multipliers take the others
/// meanwhile, by one step of Newton's method from a rough inverse.
#[inline(always)]
pub fn take_roots<S: Lanes>(simd: S, powers: &mut [Vector<S>; SLOTS]) {
    for slot in 0..SLOTS {
        let x = powers[slot];
        let inverse = simd.inverse_root(simd.add_f32s(x, simd.splat_f32s(TINY_POWER)));
        let rough = simd.mul_f32s(x, inverse);
        let excess = simd.mul_add_e_f32s(rough, inverse, simd.splat_f32s(-3.0));
        let refined = simd.mul_f32s(simd.mul_f32s(rough, simd.splat_f32s(-0.5)), excess);
        powers[slot] = if slot < 2 { simd.sqrt_f32s(x) } else { refined };
    }
}

/// `Re(z̄·ż)/|z|`.
#[inline(always)]
pub fn slopes<S: Lanes>(
    simd: S,
    [spins, changes]: &[Spins<S>; 2],
    output: &mut [Vector<S>; SLOTS],
) {
    for slot in 0..SLOTS {
        let (z, change) = (number::<S>(spins, slot), number::<S>(changes, slot));
        let along = simd.mul_add_e_f32s(z[0], change[0], simd.mul_f32s(z[1], change[1]));
        output[slot] = simd.mul_f32s(along, inverse_modulus(simd, z));
    }
}

/// The adjoint of the modulus: `pull`·z/|z|.
#[inline(always)]
pub fn along<S: Lanes>(simd: S, mut spins: Spins<S>, pulls: &[Vector<S>; SLOTS]) -> Spins<S> {
    for slot in 0..SLOTS {
        let z = number::<S>(&spins, slot);
        let factor = simd.mul_f32s(pulls[slot], inverse_modulus(simd, z));
        for part in 0..2 {
            spins[slot / 2][2 * (slot % 2) + part] = simd.mul_f32s(z[part], factor);
        }
    }
    spins
}

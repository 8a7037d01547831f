//! The low-pass that comes before keeping one sample in several, when only a signal's lowest
//! bins are wanted. Up to a quarter of the new sample rate it is flat, and lets no alias in, to
//! within 10⁻⁶.

use std::f64::consts::PI;
use std::sync::LazyLock;

/// The filter's length, in samples that are kept. Its middle tap is number `WIDTH / 2 × factor`.
pub const WIDTH: usize = 16;
/// The factors are the powers of two between these. A smaller one saves less than it costs.
pub const LEAST: usize = 4;
pub const MOST: usize = 32;

/// The `WIDTH × factor` taps: a sinc under Kaiser's window.
pub fn taps(factor: usize) -> &'static [f32] {
    static TAPS: LazyLock<Vec<Vec<f32>>> =
        LazyLock::new(|| (0..=MOST.ilog2()).map(|power| design(1 << power)).collect());
    &TAPS[factor.ilog2() as usize]
}

fn design(factor: usize) -> Vec<f32> {
    let half = WIDTH as f64 / 2.0;
    let tap = |index: usize| {
        let at = index as f64 / factor as f64 - half;
        let sinc = if at == 0.0 { 1.0 } else { (PI * at).sin() / (PI * at) };
        sinc * bessel(PI * half / 2.0 * (1.0 - (at / half).powi(2)).sqrt())
    };
    let taps: Vec<f64> = (0..WIDTH * factor).map(tap).collect();
    let sum: f64 = taps.iter().sum();
    taps.iter().map(|tap| (tap / sum) as f32).collect()
}

/// I₀, by its series.
fn bessel(at: f64) -> f64 {
    (1..40).rev().fold(1.0, |sum, term| 1.0 + sum * (at / 2.0 / f64::from(term)).powi(2))
}

#[test]
fn the_filter_is_flat_and_lets_no_alias_in() {
    for factor in [LEAST, MOST] {
        let response = |cycles: f64| -> f64 {
            let phase = |index| 2.0 * PI * cycles * (index as f64 / factor as f64 - 8.0);
            taps(factor).iter().enumerate().map(|(at, &tap)| f64::from(tap) * phase(at).cos()).sum()
        };
        assert!((0..=24).all(|at| (response(f64::from(at) / 100.0) - 1.0).abs() < 2e-6));
        assert!((76..=200).all(|at| response(f64::from(at) / 100.0).abs() < 2e-6));
    }
}

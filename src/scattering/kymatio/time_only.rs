//! The wiring of `Scattering1D`: nothing is filtered along frequency.

use super::wiring::{Group, Wired, bands_under, describe};
use super::{Kymatio, KymatioRow};
use crate::kernels::ops::Sparse;
use crate::scattering::design::Branch;
use crate::scattering::frequency_filters::{Sweeper, Taps, spin};
use crate::wavelets::Morlet;

/// Rows run by order, then by band, then by rate.
pub fn wire(arguments: &Kymatio, max_order: u32, bands: &[Morlet], rates: &[Morlet]) -> Wired {
    let (mut taps, mut sweeper) = (Taps::default(), Sweeper::default());
    let identity = taps.add(&[1.0.into()], 0.5);
    let (mut groups, mut rows) = (Vec::new(), Vec::new());
    let second_order = (0..rates.len()).filter(|_| max_order > 1);
    for rate in std::iter::once(None).chain(second_order.map(|index| describe(rates, index))) {
        let inputs = bands_under(rate, bands);
        if inputs == 0 {
            continue;
        }
        for (position, band) in bands[..inputs].iter().enumerate() {
            let gain = gain(arguments, band, rate.map(|rate| &rates[rate.index]));
            let own = std::iter::once(position as i64);
            let terms = sweeper.plain((&taps, identity), inputs, own, gain).concat();
            rows.push((
                KymatioRow { position, band: describe(bands, position), rate, scale: None },
                terms,
            ));
        }
        let rate = rate.map(|rate| rate.index);
        groups.push(Group { rate, inputs, rows: sweeper.finish_group() });
    }
    rows.sort_by_key(|(row, _)| (row.rate.is_some(), row.position));
    let mut matrix = Sparse::default();
    rows.iter().for_each(|(_, terms)| matrix.push(spin(terms, false)));
    Wired {
        taps: taps.finish(),
        groups,
        branch: Branch { refilter: Vec::new(), matrix: matrix.into() },
        rows: std::iter::once(KymatioRow::default()).chain(rows.iter().map(|row| row.0)).collect(),
    }
}

/// Kymatio 0.3.0 averages a filter's aliases where a sum would keep its gain, so each filter's
/// output is divided by the step of its input.
fn gain(arguments: &Kymatio, band: &Morlet, rate: Option<&Morlet>) -> f64 {
    let last = match rate {
        // A sum over frames stands for the sum over the band's own samples.
        None if arguments.is_global() => arguments.hop() as f64,
        Some(rate) if !arguments.is_global() => (arguments.step(rate) as f64).recip(),
        _ => 1.0,
    };
    last / arguments.step(band) as f64
}

//! The first order as a function of one frame of the scalogram, in plain numbers.

use super::Plan;
use crate::wavelets::Complex;

/// Each first-order path is a weighted sum of the moduli of a few filters across the bands.
pub(crate) struct FirstOrder {
    /// Each band's centre and σ, in cycles per sample.
    pub bands: Vec<(f64, f64)>,
    /// Each filter's first band, and its taps from there.
    pub filters: Vec<(usize, Vec<Complex>)>,
    /// Each path's filters and their weights.
    pub paths: Vec<Vec<(usize, f64)>>,
}

impl Plan {
    /// The map from a frame of [`Transform::Scalogram`](super::Transform) to this plan's first
    /// order, in our convention. `None` where the two are the same.
    pub(crate) fn first_order(&self) -> Option<FirstOrder> {
        let design = self.design();
        let branch = design.branches.first()?;
        let filters = branch.refilter.first()?.iter().map(|row| {
            let taps = design.taps[row.taps..][..row.count].iter();
            (row.first, taps.map(|&[re, im]| Complex::new(re.into(), im.into())).collect())
        });
        // The scalogram's coefficients hold this factor already.
        let frame_gain = (self.hop() as f64 / f64::from(self.sample_rate())).sqrt();
        // Columns alternate between the spins, which are equal on a real input.
        let term =
            |&(column, weight): &(u32, f32)| (column as usize / 2, f64::from(weight) / frame_gain);
        let count = self.paths().iter().take_while(|path| path.order == 1).count();
        Some(FirstOrder {
            bands: design.bands.iter().map(|band| (band.shape.centre, band.shape.sigma)).collect(),
            filters: filters.collect(),
            paths: (0..count)
                .map(|path| branch.matrix.row(path).iter().map(term).collect())
                .collect(),
        })
    }
}

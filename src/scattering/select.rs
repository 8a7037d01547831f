//! Cuts a plan down to some of its rates.

use super::design::{Branch, Design};
use super::{Plan, ScatteringPath};
use crate::kernels::ops::Sparse;

impl Plan {
    /// Deals the rates into `count` plans in turn, and gives each the first order too. With each
    /// comes the place of each of its paths among this plan's. Order 0 is left out.
    pub(crate) fn deal_rates(&self, count: usize) -> Vec<(Self, Vec<usize>)> {
        let hand = |first: usize| {
            let rates = (first..self.design().modulations.len()).step_by(count);
            let kept: Vec<usize> = std::iter::once(0).chain(rates).collect();
            let (design, places) = self.selected_design(&kept);
            (self.with_design(design), places)
        };
        (1..=count).map(hand).collect()
    }

    /// The design's modulation behind a path: 0 is the low-pass, and the rates follow.
    fn modulation_of(&self, path: &ScatteringPath) -> usize {
        let (modulations, rate) = (&self.design().modulations, f64::from(self.sample_rate()));
        let miss =
            |index: &usize| (modulations[*index].channel.shape.centre * rate - path.rate_hz).abs();
        (0..modulations.len()).min_by(|a, b| miss(a).total_cmp(&miss(b))).unwrap_or(0)
    }

    /// The design with only the modulations `kept`, which rise, and with no order 0; and the
    /// place of each of its paths among this plan's.
    pub(super) fn selected_design(&self, kept: &[usize]) -> (Design, Vec<usize>) {
        let whole = self.design();
        let mut paths = whole.paths.iter().enumerate().skip(usize::from(whole.waveform.is_some()));
        let (mut places, mut branches) = (Vec::new(), Vec::new());
        for branch in &whole.branches {
            // The matrix reads two rows, the spins, for each position along frequency.
            let positions: Vec<usize> = match branch.refilter.is_empty() {
                true => whole.modulations.iter().map(|each| each.rows.len()).collect(),
                false => branch.refilter.iter().map(|rows| rows.len()).collect(),
            };
            let mut matrix = Sparse::default();
            for (row, (place, path)) in (0..branch.matrix.rows()).zip(paths.by_ref()) {
                let own = self.modulation_of(path);
                if kept.contains(&own) {
                    let dropped = (0..own).filter(|index| !kept.contains(index));
                    let shift: usize = dropped.map(|index| 2 * positions[index]).sum();
                    let entries = branch.matrix.row(row).iter();
                    matrix.push(entries.map(|&(column, weight)| (column as usize - shift, weight)));
                    places.push(place);
                }
            }
            if matrix.rows() > 0 {
                let refilter = kept.iter().filter_map(|&index| branch.refilter.get(index).cloned());
                branches.push(Branch { refilter: refilter.collect(), matrix: matrix.into() });
            }
        }
        let design = Design {
            modulations: kept.iter().map(|&index| whole.modulations[index].clone()).collect(),
            waveform: None,
            branches,
            paths: places.iter().map(|&place| whole.paths[place]).collect(),
            kymatio_rows: Vec::new(),
            ..whole.clone()
        };
        (design, places)
    }
}

//! A group's filter positions, arranged two by two for the CPU's kernel.
//!
//! A filter's real part is even and its imaginary part odd. So two positions that mirror each
//! other about the middle of the inputs share their products: one half-length filter on the sums
//! of mirrored inputs, one on their differences, and then the sum and the difference of those.
//! That halves the work of every filter that is wider than the inputs.

use crate::kernels::ops::{Group, Mix, MixRow};
use std::collections::{BTreeMap, btree_map::Entry};

/// Each pair gives this many moduli.
pub const SLOTS: usize = 4;

/// Two real filters on consecutive cells.
#[derive(Clone, Default)]
pub struct Phase {
    pub cell: usize,
    pub taps: Vec<[f32; 2]>,
}

#[derive(Clone, Default)]
pub struct Pair {
    /// They have equally many taps.
    pub phases: [Phase; 2],
    pub form: Form,
}

#[derive(Clone, Copy, Default)]
pub struct Form {
    /// Whether the positions are the sum and the difference of the phases, or the phases.
    pub mirrored: bool,
    /// Whether a phase's two filters are the parts of a complex one, and give its two spins.
    /// If not they are unrelated, and each has one modulus.
    pub spun: bool,
}

/// A tile's cells are the inputs, a cell of zeros, and then those that `folds` describe.
pub struct Pairs {
    pub folds: Vec<Fold>,
    pub cells: usize,
    /// An even number of them.
    pub pairs: Vec<Pair>,
    /// For each output row, the modulus that it is.
    pub slots: Vec<usize>,
}

/// Two cells, and the cells that hold their sum and their difference.
#[derive(Clone, Copy)]
pub struct Fold {
    pub from: [usize; 2],
    pub to: [usize; 2],
}

/// The cells of the inputs folded about `axis / 2`.
#[derive(Clone, Copy)]
struct Folding {
    axis: i64,
    /// The lowest input of the lower half, which may be below 0, and how many there are.
    lowest: i64,
    count: usize,
    /// The first cell of sums. The differences follow them.
    cell: usize,
}

/// A phase, and the output rows of its two moduli.
type Half = (Phase, [Vec<usize>; 2]);

impl Pairs {
    pub fn new(mix: &Mix, group: &Group) -> Self {
        let slots = vec![0; 2 * group.rows.len()];
        let mut this =
            Self { folds: Vec::new(), cells: group.inputs + 1, pairs: Vec::new(), slots };
        let (mut foldings, mut before) = (BTreeMap::new(), 0);
        for run in group.rows.chunk_by(|a, b| a.middle == b.middle) {
            let spun = run.iter().flat_map(|row| mix.taps_of(row)).any(|tap| tap[1] != 0.0);
            let half = |phase, index: usize, swapped: bool| {
                let row = 2 * (before + index);
                let rows = match (spun, swapped) {
                    (true, false) => [vec![row], vec![row + 1]],
                    (true, true) => [vec![row + 1], vec![row]],
                    (false, _) => [vec![row, row + 1], Vec::new()],
                };
                (phase, rows)
            };
            let (mut lower, mut upper, mut alone) = (Vec::new(), Vec::new(), vec![true; run.len()]);
            let axis = axis(run, group.inputs);
            let places: BTreeMap<_, _> = run.iter().map(MixRow::position).zip(0..).collect();
            for (&position, &index) in places.range(..(axis + 1).div_euclid(2)) {
                let (row, Some(&partner)) = (&run[index], places.get(&(axis - position))) else {
                    continue;
                };
                let Some((first, taps)) = fold(mix, [row, &run[partner]], axis, group.inputs)
                else {
                    continue;
                };
                let folding = match foldings.entry(axis) {
                    Entry::Occupied(known) => *known.get(),
                    Entry::Vacant(new) => *new.insert(this.add_folding(axis, group.inputs)),
                };
                let (cell, [sums, differences]) = (folding.cell_of(first), taps);
                lower.push(half(Phase { cell, taps: sums }, index, false));
                upper.push(half(
                    Phase { cell: cell + folding.count, taps: differences },
                    partner,
                    true,
                ));
                (alone[index], alone[partner]) = (false, false);
            }
            for halves in packed(lower, spun).into_iter().zip(packed(upper, spun)) {
                this.push(halves.into(), true, spun);
            }
            let singles = run.iter().enumerate().filter(|(index, _)| alone[*index]);
            let singles = singles.map(|(index, row)| {
                half(Phase { cell: row.first, taps: mix.taps_of(row).into() }, index, false)
            });
            let mut singles = packed(singles.collect(), spun).into_iter();
            while let Some(first) = singles.next() {
                this.push([first, singles.next().unwrap_or_default()], false, spun);
            }
            before += run.len();
        }
        this.pairs.resize(this.pairs.len().next_multiple_of(2), Pair::default());
        this
    }

    fn push(&mut self, [(first, lower), (second, upper)]: [Half; 2], mirrored: bool, spun: bool) {
        for (slot, rows) in (SLOTS * self.pairs.len()..).zip(lower.iter().chain(&upper)) {
            rows.iter().for_each(|&row| self.slots[row] = slot);
        }
        let (mut phases, cells) = ([first, second], self.cells);
        let count = phases[0].taps.len().max(phases[1].taps.len());
        for phase in &mut phases {
            let before = (phase.cell + count).saturating_sub(cells);
            phase.cell -= before;
            phase.taps.splice(0..0, std::iter::repeat_n([0.0; 2], before));
            phase.taps.resize(count, [0.0; 2]);
        }
        self.pairs.push(Pair { phases, form: Form { mirrored, spun } });
    }

    fn add_folding(&mut self, axis: i64, inputs: usize) -> Folding {
        let lowest = (axis - (inputs as i64 - 1)).min(0);
        let count = (axis.div_euclid(2) + 1 - lowest) as usize;
        let folding = Folding { axis, lowest, count, cell: self.cells };
        let cell = |row: i64| if (0..inputs as i64).contains(&row) { row as usize } else { inputs };
        self.folds.extend((lowest..lowest + count as i64).map(|row| {
            let (sum, mirror) = (folding.cell_of(row), folding.axis - row);
            // A row on the axis has no mirror image.
            let from = [cell(row), if mirror == row { inputs } else { cell(mirror) }];
            Fold { from, to: [sum, sum + count] }
        }));
        self.cells += 2 * count;
        folding
    }
}

impl Folding {
    fn cell_of(&self, row: i64) -> usize {
        self.cell + (row - self.lowest) as usize
    }
}

/// Twice the row nearest the inputs' middle about which one filter's positions mirror each other.
fn axis(run: &[MixRow], inputs: usize) -> i64 {
    let first = run[0].position();
    let step = run.get(1).map_or(1, |second| (second.position() - first).abs().max(1));
    2 * first + (inputs as i64 - 1 - 2 * first + step / 2).div_euclid(step) * step
}

/// The first input that two mirrored positions use in the lower half, and their taps on the sums
/// and on the differences from there. `None` if that saves nothing, or they are no mirror images.
fn fold(
    mix: &Mix,
    rows: [&MixRow; 2],
    axis: i64,
    inputs: usize,
) -> Option<(i64, [Vec<[f32; 2]>; 2])> {
    let reached = rows.iter().flat_map(|row| row.first as i64..(row.first + row.count) as i64);
    let folded = reached.map(|row| row.min(axis - row));
    let (first, last) = (folded.clone().min()?, folded.max()?);
    if 2 * (last + 1 - first) as usize >= rows[0].count + rows[1].count {
        return None;
    }
    let tap = |which: usize, row: i64| {
        let taps = mix.taps_of(rows[which]);
        let tap = taps.get((row - rows[which].first as i64) as usize).copied().unwrap_or_default();
        (0..inputs as i64).contains(&row).then_some(tap)
    };
    // The first position's tap on a row, which beyond the inputs only its mirror image knows.
    let agreed = |row: i64| match (tap(0, row), tap(1, axis - row).map(|[re, im]| [re, -im])) {
        (Some(own), Some(image)) => {
            let error = (own[0] - image[0]).abs() + (own[1] - image[1]).abs();
            (error <= 1e-6 * (own[0].abs() + own[1].abs()) + 1e-12).then_some(own)
        }
        (own, image) => Some(own.or(image).unwrap_or_default()),
    };
    let (mut sums, mut differences) = (Vec::new(), Vec::new());
    for row in first..=last {
        let (low, high) = (agreed(row)?, agreed(axis - row)?);
        sums.push([0, 1].map(|part| (low[part] + high[part]) / 2.0));
        differences.push([0, 1].map(|part| (low[part] - high[part]) / 2.0));
    }
    Some((first, [sums, differences]))
}

/// Puts real filters two to a phase, the second in the place of the first's imaginary part.
fn packed(halves: Vec<Half>, spun: bool) -> Vec<Half> {
    if spun {
        return halves;
    }
    let pack = |two: &[Half]| {
        let cell = two.iter().map(|(phase, _)| phase.cell).min().unwrap_or(0);
        let (mut taps, mut rows) = (Vec::new(), <[Vec<usize>; 2]>::default());
        for (part, (phase, [own, _])) in two.iter().enumerate() {
            taps.resize(taps.len().max(phase.cell - cell + phase.taps.len()), [0.0; 2]);
            taps[phase.cell - cell..]
                .iter_mut()
                .zip(&phase.taps)
                .for_each(|(to, tap)| to[part] = tap[0]);
            rows[part] = own.clone();
        }
        (Phase { cell, taps }, rows)
    };
    halves.chunks(2).map(pack).collect()
}

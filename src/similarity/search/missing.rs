//! Queries recorded at a lower sample rate than the library is analysed at.
//!
//! Their upper paths are empty, which the logarithm would take for a very dull sound. They are
//! unknown instead, so they are predicted from the notes that are nearest in the other paths.

use super::scan::Scan;
use crate::Result;
use crate::similarity::features::course;
use crate::similarity::{Library, Matrix, Model};

/// The notes from which the prediction is learnt.
const EXAMPLES: usize = 400;
/// Added to each standardised feature's variance.
const RIDGE: f32 = 0.003;

/// Replaces what `sample_rate` could not hold in a compressed query.
pub(super) fn fill(
    query: &mut [f32],
    sample_rate: u32,
    library: &Library,
    model: &Model,
) -> Result<()> {
    let ignored = missing_paths(library, sample_rate);
    if ignored.is_empty() || ignored.len() == query.len() || library.is_empty() {
        return Ok(());
    }
    let found = Scan { library, model, query, ignored: &ignored }.nearest(EXAMPLES, &|_| true)?;
    let examples = library.vectors(&Vec::from_iter(found.iter().map(|(_, note)| *note)))?;
    let examples = model.compression.applied(examples);
    let Some(nearest) = examples.each_row().next().map(<[f32]>::to_vec) else { return Ok(()) };
    let whole = examples.centered();
    let mut known = whole.clone();
    for row in 0..known.rows() {
        ignored.iter().for_each(|&path| known.row_mut(row)[path] = 0.0);
    }
    // Ridge regression, in its dual form, of the query's difference from the nearest note.
    let difference = Matrix::from_fn(1, query.len(), |_, path| query[path] - nearest[path]);
    let (energies, axes) = known.project(&known).eigen()?;
    let mut inverse = axes.clone();
    inverse.scale_rows(|axis| (energies[axis] + RIDGE * known.rows() as f32).recip());
    let change = difference.project(&known).project(&axes).times(&inverse).times(&whole);
    ignored.into_iter().for_each(|path| query[path] = nearest[path] + change.values()[path]);
    Ok(())
}

fn missing_paths(library: &Library, sample_rate: u32) -> Vec<usize> {
    let settings = &library.features().settings;
    let analysed = f64::from(settings.analysis_rate(sample_rate)) / 2.0;
    let nyquist = f64::from(sample_rate) / 2.0;
    if nyquist >= settings.max_frequency_hz.unwrap_or(analysed).min(analysed) {
        return Vec::new();
    }
    // Resamplers roll off a little early, and a row averages bands above its own.
    let highest = 0.9 * nyquist / (settings.transposition_oct / 2.0).exp2();
    let paths = library.paths();
    let means = (0..paths.len()).filter(|&at| paths[at].frequency_hz > highest);
    let bands = (0..library.width() - library.means())
        .filter(|&at| course::highest_hz(at).is_some_and(|hertz| hertz > 0.9 * nyquist));
    means.chain(bands.map(|at| library.means() + at)).collect()
}

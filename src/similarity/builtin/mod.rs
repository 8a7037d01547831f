//! The metric that needs no training. python/scripts/builtin_metric.py makes its arrays.

use super::features::course;
use super::{Compression, Description, Features, Library, Matrix, Method, Model};
use crate::formats::npy::read_array;
use crate::{Error, Result};
use std::sync::Arc;

/// The mean and then the deviation of each value of the full description.
const STATISTICS: &[u8] = include_bytes!("statistics.npy");
/// L, for the default features and the course.
const JOINT: &[u8] = include_bytes!("joint.npy");
/// L, for the course alone.
const COURSE: &[u8] = include_bytes!("course.npy");
/// Those two hold whole numbers of this.
const UNIT: f32 = 1.0 / 65_536.0;
/// One knee for all paths, 120 dB under the note's level.
const KNEE: f32 = 1e-6;

impl Model {
    /// The built-in metric, which was fitted to published ratings of timbre and to the notes of
    /// some instruments. It takes the [full description](Description::Full) and is blind to level.
    /// With other features than the default, it takes the course alone.
    pub fn builtin(library: &Library) -> Result<Self> {
        let statistics = array(STATISTICS)?;
        let (mean, deviation) = statistics.split_at(statistics.len() / 2);
        let (means, width) = (library.means(), library.means() + course::WIDTH);
        let mut model = Self { description: Description::Full, ..Self::untrained(library) };
        model.training.method = Method::Builtin;
        let components = if Self::builtin_takes_means(library) && mean.len() == width {
            let (mean, deviation) = (mean.to_vec(), deviation.to_vec());
            model.compression = Compression { knee: vec![KNEE; means], mean, deviation };
            array(JOINT)?
        } else {
            model.compression.mean.extend(&mean[mean.len() - course::WIDTH..]);
            model.compression.deviation.extend(&deviation[mean.len() - course::WIDTH..]);
            let (rows, unused) = (array(COURSE)?, vec![0.0; means]);
            rows.chunks(course::WIDTH).flat_map(|row| unused.iter().chain(row)).copied().collect()
        };
        model.components = Some(Arc::new(Matrix::from_rows(components, width).scaled(UNIT)));
        Ok(model)
    }

    pub(super) fn builtin_takes_means(library: &Library) -> bool {
        *library.features() == Features::default()
    }
}

fn array(mut bytes: &[u8]) -> Result<Vec<f32>> {
    let damaged = |cause| Error::Signal(format!("the built-in metric is damaged: {cause}"));
    Ok(read_array(&mut bytes).map_err(damaged)?.values)
}

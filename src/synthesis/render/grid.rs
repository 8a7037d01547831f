//! The sounds that one request makes, and their files.

use super::Render;
use crate::formats::{parse_octaves, parse_seconds};
use crate::job::{Kind, Output, Outputs, Overlay};
use crate::{Error, Result};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

const MAX_STIMULI: usize = 100_000;

/// Every window with every transposition with every seed.
pub(super) struct Grid {
    /// One for each window and transposition.
    pub overlays: Vec<Overlay>,
    pub stimuli: Vec<Stimulus>,
    /// The table of settings, seeds and errors, which only several stimuli get.
    pub table: Option<Output>,
}

/// One sound, and where its files go.
pub(super) struct Stimulus {
    /// A place in [`Grid::overlays`].
    pub overlay: usize,
    pub seed: u64,
    pub sound: Output,
    pub snapshots: Vec<(usize, Output)>,
    pub emerge: Option<Output>,
    pub report: Option<Output>,
    pub plot: Option<Output>,
}

impl Grid {
    pub fn new(render: &Render) -> Result<Self> {
        let cells = vec![(render.settings.clone(), String::new())];
        let cells = spread(cells, "window", parse_seconds, ("T", "s"))?;
        let cells = spread(cells, "transposition", parse_octaves, ("F", "oct"))?;
        let count = cells.len() * usize::from(render.count);
        if !(1..=MAX_STIMULI).contains(&count) {
            return Err(Error::Settings(format!("ask for 1 to {MAX_STIMULI} sounds, not {count}")));
        }
        let inputs = [&render.input].into_iter().chain(&render.start).chain(&render.settings.file);
        let (mut outputs, mut stimuli) = (Outputs::sparing(inputs), Vec::new());
        for (overlay, (_, label)) in cells.iter().enumerate() {
            for seed in (0..render.count).map(|at| render.options.seed.wrapping_add(at.into())) {
                let suffix = if render.count > 1 { &format!("{label}-seed{seed}") } else { label };
                stimuli.push(Stimulus::new(render, overlay, seed, suffix, &mut outputs)?);
            }
        }
        let table = (count > 1).then(|| render.output.with_extension("csv"));
        let table = table.map(|path| outputs.claim(path, Kind::Stimuli)).transpose()?;
        Ok(Self { overlays: cells.into_iter().map(|cell| cell.0).collect(), stimuli, table })
    }
}

impl Stimulus {
    /// `suffix` tells its files from the others', as `-T0.1s-seed2` does.
    fn new(
        render: &Render,
        overlay: usize,
        seed: u64,
        suffix: &str,
        outputs: &mut Outputs,
    ) -> Result<Self> {
        let mut claim = |path: Option<&PathBuf>, kind| {
            path.map(|path| outputs.claim(with_suffix(path, suffix), kind)).transpose()
        };
        let emerge = claim(render.emerge.as_ref(), Kind::Wav)?;
        let report = claim(render.report.as_ref(), Kind::Report)?;
        let plot = claim(render.plot.as_ref().map(|(path, _)| path), Kind::Figure)?;
        let sound = outputs.claim(with_suffix(&render.output, suffix), Kind::Wav)?;
        let snapshot = |&at: &usize| {
            Ok((at, outputs.claim(with_suffix(&sound, &format!("-iteration{at}")), Kind::Wav)?))
        };
        let iterations = BTreeSet::from_iter(&render.options.snapshots);
        let snapshots = iterations.into_iter().map(snapshot).collect::<Result<_>>()?;
        Ok(Self { overlay, seed, sound, snapshots, emerge, report, plot })
    }
}

fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.file_stem().unwrap_or_default().to_owned();
    name.push(suffix);
    path.with_file_name(name).with_added_extension(path.extension().unwrap_or_default())
}

/// Where the setting `name` is a list, repeats each cell for each value, and labels it.
fn spread(
    cells: Vec<(Overlay, String)>,
    name: &str,
    parse: fn(&str) -> Result<f64>,
    (symbol, unit): (&str, &str),
) -> Result<Vec<(Overlay, String)>> {
    let Some((key, list)) = cells[0].0.field(name).filter(|(_, text)| text.contains(',')) else {
        return Ok(cells);
    };
    let mut spread = Vec::new();
    for (overlay, label) in &cells {
        for value in list.split(',').map(str::trim) {
            let number =
                parse(value).map_err(|cause| Error::Settings(format!("{key}: {cause}")))?;
            let mut overlay = overlay.clone();
            overlay.set(key, value);
            spread
                .push((overlay, format!("{label}-{symbol}{}{unit}", (number * 1e4).round() / 1e4)));
        }
        if spread.len() > MAX_STIMULI {
            break;
        }
    }
    Ok(spread)
}

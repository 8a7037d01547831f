//! From a file to files: what `timbrel metamer` and `timbrel effect` do.

mod grid;
mod original;
mod run;
mod write;

pub use original::Original;

use super::effects::{Effect, Recipe, Sketch};
use super::{Options, Outcome, Report};
use crate::audio::{ReadOptions, SampleFormat};
use crate::formats::Features;
use crate::job::{Output, Overlay, Task};
use crate::{Coefficients, Error, Plan, Result, Settings};
use original::read_sound;
use run::Run;
use std::path::PathBuf;

/// Draws an original beside a result, under a title. [`plot::resynthesis`](crate::plot::resynthesis)
/// is one.
type Draw = fn(&Original, &Outcome, &str, &Output, &Task) -> Result<()>;

/// A request for one or more sounds from one file. All outputs are checked before any work. When
/// it is stopped, the best sound so far is written, and the same request goes on from there.
///
/// ```no_run
/// use timbrel::{Device, job::Task, synthesis::Render};
///
/// let mut render = Render::new("violin.flac", "metamer.wav");
/// render.settings.set("window", "100ms,370ms");
/// for (file, report) in render.metamers(&Task::new(&Device::cpu()))? {
///     println!("{}: {:.3}", file.display(), report.error.overall);
/// }
/// # Ok::<(), timbrel::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Render {
    /// A recording or, for metamers, a features file.
    pub input: PathBuf,
    /// The WAV file. Several results get its name with their settings and seeds added, and a table.
    pub output: PathBuf,
    /// How to read the input, and which span of it.
    pub reading: ReadOptions,
    /// Changes to the transform. `window` and `transposition` may be lists, with a sound for each.
    pub settings: Overlay,
    /// The descent. Each of its snapshots gets a file.
    pub options: Options,
    /// How many sounds to make for each setting, with consecutive seeds.
    pub count: u16,
    /// A recording to begin from.
    pub start: Option<PathBuf>,
    /// A WAV file for the snapshots joined, or with none for iterations 0, 1, 2, 4 and so on.
    pub emerge: Option<PathBuf>,
    /// A JSON file for the errors and times.
    pub report: Option<PathBuf>,
    /// A figure's file, and what draws it.
    pub plot: Option<(PathBuf, Draw)>,
    /// How samples are stored. Integers are turned down rather than clipped.
    pub format: SampleFormat,
}

impl Render {
    /// One sound, with the default options.
    pub fn new(input: impl Into<PathBuf>, output: impl Into<PathBuf>) -> Self {
        let (reading, settings, options, format) = Default::default();
        let (input, output, count) = (input.into(), output.into(), 1);
        let (start, emerge, report, plot) = (None, None, None, None);
        Self {
            input,
            output,
            reading,
            settings,
            options,
            count,
            start,
            emerge,
            report,
            plot,
            format,
        }
    }

    /// Makes the metamers, and gives each one's file and report.
    pub fn metamers(&self, task: &Task) -> Result<Vec<(PathBuf, Report)>> {
        let mut run = Run::new(self, task)?;
        if Features::is_file(&self.input) {
            let features = self.features()?;
            let plan = Plan::new(&features.settings, features.signal.sample_rate_hz);
            let plan = plan.map_err(|error| error.in_file(&self.input))?;
            let original = Original::Features(&features);
            if features.signal.pooled {
                run.options.duration_s.get_or_insert(original.duration_s());
            }
            let (channels, samples) = (&features.channels, features.signal.samples);
            return run
                .make_all(&original, 1.0, |job, _| job.resynthesise(channels, &plan, samples));
        }
        let over = |overlay: &Overlay| overlay.over(Settings::preset("metamer")?);
        let settings = run.grid.overlays.iter().map(over).collect::<Result<Vec<_>>>()?;
        let sound = read_sound(&self.input, &self.reading, None, task)?;
        // A bad corner of the grid is better known now than hours from now.
        settings.iter().try_for_each(|each| Plan::new(each, sound.sample_rate()).map(drop))?;
        run.make_all(&Original::Sound(&sound), 1.0, |job, at| job.metamer(&sound, &settings[at]))
    }

    /// Puts the recording through the effects in order, and gives each result's file and report.
    pub fn effects(&self, effects: &[&dyn Effect], task: &Task) -> Result<Vec<(PathBuf, Report)>> {
        let run = Run::new(self, task)?;
        if Features::is_file(&self.input) {
            let cause = "this is a features file; each effect needs its own analysis, so give the \
                         recording";
            return Err(Error::file(&self.input, cause));
        }
        let sound = read_sound(&self.input, &self.reading, None, task)?;
        let chain = |overlay| -> Result<Vec<_>> {
            effects.iter().map(|&one| Adjusted::new(one, overlay, sound.sample_rate())).collect()
        };
        let chains = run.grid.overlays.iter().map(chain).collect::<Result<Vec<_>>>()?;
        let stretch = effects.iter().map(|effect| effect.recipe().stretch).product();
        run.make_all(&Original::Sound(&sound), stretch, |job, at| {
            job.effects(&sound, &Vec::from_iter(chains[at].iter().map(|one| one as &dyn Effect)))
        })
    }

    fn features(&self) -> Result<Features> {
        if !self.settings.is_empty() || self.reading.span != Default::default() {
            let cause = "a features file brings its own settings and length; to change those, give \
                         the recording";
            return Err(Error::file(&self.input, cause));
        }
        Features::read(&self.input)
    }
}

/// An effect whose recipe has the user's settings laid over it.
struct Adjusted<'a> {
    effect: &'a dyn Effect,
    recipe: Recipe,
}

impl<'a> Adjusted<'a> {
    /// Also tries the effect on one silent frame, so that none fails after others have run.
    fn new(effect: &'a dyn Effect, overlay: &Overlay, sample_rate: u32) -> Result<Self> {
        let mut recipe = effect.recipe();
        recipe.settings = overlay.over(recipe.settings)?;
        let plan = Plan::new(&recipe.settings, sample_rate)?;
        let silence = Coefficients::new(vec![0.0; plan.paths().len()], plan.paths(), vec![0.0])?;
        effect.apply(silence, 1.0)?;
        Ok(Self { effect, recipe })
    }
}

impl Effect for Adjusted<'_> {
    fn apply(&self, coefficients: Coefficients, duration_s: f64) -> Result<Coefficients> {
        self.effect.apply(coefficients, duration_s)
    }

    fn recipe(&self) -> Recipe {
        self.recipe.clone()
    }

    fn sketch(&self) -> Option<Sketch> {
        self.effect.sketch()
    }
}

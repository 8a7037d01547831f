//! Making each sound of a request in turn, with checkpoints.

use super::grid::{Grid, Stimulus};
use super::original::{Original, read_sound};
use super::{Render, write};
use crate::audio::ReadOptions;
use crate::job::Task;
use crate::synthesis::{Checkpoints, Job, Options, Outcome, Progress, Report};
use crate::{Error, Result};
use std::ops::ControlFlow;
use std::path::PathBuf;

/// The sizes in a WAV file's header have 32 bits.
const MAX_WAV_BYTES: f64 = u32::MAX as f64;

pub(super) struct Run<'a> {
    render: &'a Render,
    task: &'a Task<'a>,
    pub options: Options,
    pub grid: Grid,
}

impl<'a> Run<'a> {
    /// Checks the options and the outputs.
    pub fn new(render: &'a Render, task: &'a Task<'a>) -> Result<Self> {
        if let Some((key, _)) = render.settings.field("analysis_rate") {
            let cause = "does not apply: resynthesis works at the file's own rate";
            return Err(Error::Settings(format!("{key} {cause}")));
        }
        let mut options = render.options.clone();
        if render.emerge.is_some() && options.snapshots.is_empty() {
            let doubling = (0..20).map(|power| 1 << power).filter(|&at| at < options.iterations);
            options.snapshots = doubling.chain([0, options.iterations]).collect();
        }
        options.snapshots.sort_unstable();
        options.snapshots.dedup();
        options.check()?;
        Ok(Self { render, task, options, grid: Grid::new(render)? })
    }

    /// `make` turns a job into a sound, under the grid's overlay with this index. `stretch` is the
    /// result's length over the original's.
    pub fn make_all(
        &self,
        original: &Original,
        stretch: f64,
        make: impl Fn(Job, usize) -> Result<Outcome>,
    ) -> Result<Vec<(PathBuf, Report)>> {
        let Self { render, task, grid, .. } = self;
        self.check_size(original, stretch)?;
        let whole = ReadOptions { span: Default::default(), ..render.reading };
        let read = |path: &PathBuf| read_sound(path, &whole, Some(original.sample_rate()), task);
        let start = render.start.as_ref().map(read).transpose()?;
        let checkpoints = Checkpoints::new(render.output.with_added_extension("resume"));
        let (mut finished, mut has_resumed) = (Vec::new(), false);
        for (index, stimulus) in grid.stimuli.iter().enumerate() {
            task.begin("resynthesis");
            let show = |progress: &Progress| {
                if progress.resumed && !std::mem::replace(&mut has_resumed, true) {
                    task.note("resuming an earlier run");
                }
                task.describe(format_args!("error {:.4}", progress.error.overall));
                let shown =
                    task.step(index, grid.stimuli.len(), || task.advance(progress.fraction));
                shown.map_or(ControlFlow::Break(()), ControlFlow::Continue)
            };
            let options = Options { seed: stimulus.seed, ..self.options.clone() };
            let mut job = Job::new(&options, task.device()).with_checkpoints(&checkpoints);
            if let Some(start) = &start {
                job = job.starting_from(start);
            }
            let outcome = make(job.on_progress(show), stimulus.overlay);
            let outcome = outcome.map_err(|error| error.in_file(&render.input))?;
            self.save(stimulus, original, &outcome)?;
            finished.push((stimulus.sound.to_path_buf(), outcome.report));
            grid.table.iter().try_for_each(|table| write::table(table, &finished))?;
        }
        checkpoints.clear()?;
        Ok(finished)
    }

    fn check_size(&self, original: &Original, stretch: f64) -> Result<()> {
        let seconds = self.options.duration_s.unwrap_or(original.duration_s() * stretch);
        let turns = if self.render.emerge.is_some() { self.options.snapshots.len() } else { 1 };
        let per_second = original.sample_rate() as usize * original.channels();
        let bytes = seconds * (turns * per_second * write::sample_bytes(self.render.format)) as f64;
        if bytes < MAX_WAV_BYTES {
            return Ok(());
        }
        Err(Error::Settings(format!(
            "the output would take {:.1} GB, and a WAV file holds 4.3 GB; ask for a shorter one",
            bytes / 1e9
        )))
    }

    /// Of a descent that was stopped, writes the sound and the report, and then gives the error.
    fn save(&self, stimulus: &Stimulus, original: &Original, outcome: &Outcome) -> Result<()> {
        let Self { render, task, .. } = self;
        write::sound(&stimulus.sound, &outcome.sound, render.format, task)?;
        stimulus.report.iter().try_for_each(|file| write::report(file, outcome, task.device()))?;
        if outcome.report.interrupted {
            let Report { error, reached_s, .. } = &outcome.report;
            let is_partial = *reached_s < Original::Sound(&outcome.sound).duration_s();
            let rest = if is_partial { &format!(", silent after {reached_s:.1} s") } else { "" };
            task.note(format_args!(
                "{} holds the best so far (error {:.4}{rest}); the same command resumes",
                stimulus.sound.display(),
                error.overall
            ));
            return Err(Error::Interrupted);
        }
        for ((_, file), (_, snapshot)) in stimulus.snapshots.iter().zip(&outcome.snapshots) {
            write::sound(file, snapshot, render.format, task)?;
        }
        if let Some(file) = &stimulus.emerge {
            write::sound(file, &outcome.emergence()?, render.format, task)?;
        }
        if let Some((file, (_, draw))) = stimulus.plot.as_ref().zip(render.plot.as_ref()) {
            let title = render.input.file_name().unwrap_or_default().to_string_lossy();
            draw(original, outcome, &title, file, task)?;
        }
        Ok(())
    }
}

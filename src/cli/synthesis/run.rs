//! Making each sound of a command in turn, with a bar, checkpoints and Ctrl-C.

use super::arguments::Shared;
use super::figure::{self, Original};
use super::grid::{Stimulus, table_name};
use super::write;
use crate::cli::common::{Bar, INTERRUPTED_STATUS, catch_interrupt, keep_going, note, stdout};
use std::io::Write;
use std::path::Path;
use std::process::ExitCode;
use timbrel::Device;
use timbrel::synthesis::{Checkpoints, Job, Options, Outcome, Progress, Report};

/// The sizes in a WAV file's header have 32 bits.
const MAX_WAV_BYTES: f64 = u32::MAX as f64;

pub struct Run<'a> {
    pub shared: &'a Shared,
    pub device: &'a Device,
    pub options: Options,
    pub stimuli: &'a [Stimulus],
    pub input: &'a Path,
    pub original: Original<'a>,
    /// The result's length over the original's.
    pub stretch: f64,
}

impl Run<'_> {
    /// `make` turns the job for the stimulus with this index into its sound.
    pub fn make_all(
        mut self,
        make: impl Fn(Job, usize) -> timbrel::Result<Outcome>,
    ) -> anyhow::Result<ExitCode> {
        self.check_size()?;
        let shared = self.shared;
        let start =
            shared.start.as_ref().map(|path| shared.read(path, Some(self.original.sample_rate())));
        let (start, device) = (start.transpose()?, self.device);
        let checkpoints = Checkpoints::new(shared.output.with_added_extension("resume"));
        let (mut finished, mut has_resumed) = (Vec::new(), false);
        catch_interrupt();
        let bar = Bar::new("resynthesis");
        for (index, stimulus) in self.stimuli.iter().enumerate() {
            self.options.seed = stimulus.seed;
            let show = |progress: &Progress| {
                if progress.resumed && !std::mem::replace(&mut has_resumed, true) {
                    bar.suspend(|| note("resuming an earlier run"));
                }
                let fraction = (index as f64 + progress.fraction) / self.stimuli.len() as f64;
                bar.set(fraction, format_args!("error {:.4}", progress.error.overall));
                keep_going()
            };
            let mut job = Job::new(&self.options, device).with_checkpoints(&checkpoints);
            if let Some(start) = &start {
                job = job.starting_from(start);
            }
            let outcome = make(job.on_progress(show), index).map_err(|e| e.in_file(self.input))?;
            bar.suspend(|| self.save(stimulus, &outcome))?;
            let path = stimulus.name(&shared.output);
            if outcome.report.interrupted {
                drop(bar);
                explain_interruption(&path, &outcome);
                return Ok(ExitCode::from(INTERRUPTED_STATUS));
            }
            finished.push((path, Report::clone(&outcome.report)));
            if let Some(table) = table_name(shared, self.stimuli) {
                write::table(&table, &finished)?;
            }
        }
        drop(bar);
        checkpoints.clear()?;
        for (path, report) in finished {
            writeln!(stdout(), "{}\terror {:.4}", path.display(), report.error.overall)?;
        }
        Ok(ExitCode::SUCCESS)
    }

    fn check_size(&self) -> anyhow::Result<()> {
        let seconds = self.options.duration_s.unwrap_or(self.original.duration_s() * self.stretch);
        let turns = if self.shared.emerge.is_some() { self.options.snapshots.len() } else { 1 };
        let per_second = self.original.sample_rate() as usize * self.original.channels();
        let bytes = seconds * (turns * per_second * write::sample_bytes(self.shared.bits)) as f64;
        anyhow::ensure!(
            bytes < MAX_WAV_BYTES,
            "the output would take {:.1} GB, and a WAV file holds 4.3 GB; ask for a shorter one",
            bytes / 1e9
        );
        Ok(())
    }

    fn save(&self, stimulus: &Stimulus, outcome: &Outcome) -> anyhow::Result<()> {
        let Self { shared, device, .. } = self;
        write::sound(&stimulus.name(&shared.output), &outcome.sound, shared.bits)?;
        if let Some(path) = &shared.report {
            write::report(&stimulus.name(path), outcome, device)?;
        }
        if outcome.report.interrupted {
            return Ok(());
        }
        for (at, snapshot) in
            outcome.snapshots.iter().filter(|(at, _)| shared.snapshots().contains(at))
        {
            write::sound(&stimulus.snapshot_name(&shared.output, *at), snapshot, shared.bits)?;
        }
        if let Some(path) = &shared.emerge {
            write::sound(&stimulus.name(path), &outcome.emergence()?, shared.bits)?;
        }
        if let Some(path) = &shared.plot {
            let title = self.input.file_name().unwrap_or_default().to_string_lossy();
            figure::draw(&self.original, outcome, &title, device)?.save(stimulus.name(path))?;
        }
        Ok(())
    }
}

fn explain_interruption(path: &Path, outcome: &Outcome) {
    let Report { error, reached_s, .. } = &outcome.report;
    let length_s = outcome.sound.len() as f64 / f64::from(outcome.sound.sample_rate());
    let rest = match *reached_s < length_s {
        true => format!(", silent after {reached_s:.1} s"),
        false => String::new(),
    };
    note(format_args!(
        "interrupted: {} holds the best so far (error {:.4}{rest}); the same command resumes",
        path.display(),
        error.overall
    ));
}

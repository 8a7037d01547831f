//! A recording on its way through a transform.

use crate::structure::{Analyser, Frame, Segment, Segmenter, Tape};
use crate::{Error, Padding, Plan, Result, Settings, audio::Reader, job::Task};
use std::path::Path;

/// How much of a pipe is analysed at a time.
const LIVE_BLOCK_S: f64 = 1.0;
/// What the reader of a pipe may hold back.
const PIPE_DELAY_S: f64 = 0.05;

pub(super) struct Analysis<'a> {
    pub plan: Plan,
    reader: Reader,
    analyser: Analyser,
    task: &'a Task<'a>,
}

impl<'a> Analysis<'a> {
    pub fn new(reader: Reader, settings: &Settings, task: &'a Task<'a>) -> Result<Self> {
        let plan = Plan::new(settings, settings.analysis_rate(reader.sample_rate()))?;
        let analyser = Analyser::new(&plan, task.device(), reader.sample_rate(), reader.channels());
        let analyser = analyser.map_err(|error| error.in_file(reader.path()))?;
        Ok(Self { plan, reader, analyser, task })
    }

    /// For a pipe, trades work for promptness and says the most seconds by which a cut is late.
    pub fn go_live(mut self, segmenter: &Segmenter) -> Self {
        let settings = self.plan.settings();
        let waits_for_the_end = settings.padding == Padding::Wrap || settings.kymatio.is_some();
        let is_live = self.reader.progress().is_none() && !waits_for_the_end;
        if let Some(delay_s) = segmenter.delay_s().filter(|_| is_live) {
            self.analyser = self.analyser.with_block_seconds(LIVE_BLOCK_S);
            let delay_s = delay_s + self.analyser.delay_s() + PIPE_DELAY_S + 0.005;
            self.task
                .note(format_args!("Each cut comes at most {delay_s:.2} s of sound after it."));
        }
        self
    }

    pub fn tape_beside(&self, output: &Path) -> Result<Tape> {
        Tape::beside(output, self.reader.sample_rate(), self.reader.channels())
    }

    /// Hands over each frame, by when its sound is on the tape.
    pub fn frames<E: From<Error>>(
        mut self,
        mut tape: Option<&mut Tape>,
        mut visit: impl FnMut(&Frame, Option<&mut Tape>) -> Result<(), E>,
    ) -> Result<(), E> {
        let path = self.reader.path().to_owned();
        while let Some(block) = self.reader.read_block()? {
            self.reader.progress().map_or_else(|| self.task.check(), |at| self.task.advance(at))?;
            if let Some(tape) = &mut tape {
                tape.record(&block)?;
            }
            let frames = self.analyser.push(&block).map_err(|error| error.in_file(&path))?;
            frames.iter().try_for_each(|frame| visit(frame, tape.as_deref_mut()))?;
        }
        // Ctrl-C also ends whatever feeds a pipe, and that is not the end of the sound.
        self.task.check()?;
        let frames = self.analyser.finish().map_err(|error| error.in_file(&path))?;
        frames.iter().try_for_each(|frame| visit(frame, tape.as_deref_mut()))
    }

    /// Hands over each segment as soon as it is found.
    pub fn segments<E: From<Error>>(
        self,
        mut segmenter: Segmenter,
        mut tape: Option<&mut Tape>,
        mut visit: impl FnMut(Segment, Option<&mut Tape>) -> Result<(), E>,
    ) -> Result<(), E> {
        let path = self.reader.path().to_owned();
        self.task.begin("segmenting");
        self.frames(tape.as_deref_mut(), |frame, tape| {
            segmenter.push(frame)?.map_or(Ok(()), |segment| visit(segment, tape))
        })?;
        let rest = segmenter.finish().map_err(|error| error.in_file(path))?;
        rest.into_iter().try_for_each(|segment| visit(segment, tape.as_deref_mut()))
    }
}

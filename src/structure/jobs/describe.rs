//! Describing a recording, whole or by segment.

use super::analysis::Analysis;
use crate::structure::{self, Description, Segment, Segmenter};
use crate::{Error, Result, Settings, job::Task};
use std::{collections::VecDeque, path::Path};

impl Description {
    /// Describes a whole recording.
    pub fn of_recording(input: &Path, settings: &Settings, task: &Task) -> Result<Self> {
        let analysis = Analysis::new(task.open(input, &Default::default())?, settings, task)?;
        let mut description = Self::new(&analysis.plan);
        task.begin("describing");
        analysis.frames(None, |frame, _| description.add(frame))?;
        if description.shares().is_empty() {
            task.warn_of_file(input, "it is silent, so no path has a share");
        }
        Ok(description)
    }

    /// Cuts a recording under [`structure::settings`], and hands over each segment with its
    /// description under `settings`.
    pub fn of_segments<E: From<Error>>(
        input: &Path,
        settings: &Settings,
        segmenter: Segmenter,
        task: &Task,
        mut visit: impl FnMut(&Segment, &Self) -> Result<(), E>,
    ) -> Result<(), E> {
        if input == Path::new("-") || (input.exists() && !input.is_file()) {
            let cause = "describing segments reads the sound twice, so it must be a file";
            return Err(Error::file(input, cause).into());
        }
        let for_cutting = structure::settings();
        let open = |settings| Analysis::new(task.open(input, &Default::default())?, settings, task);
        let (analysis, mut waiting) = (open(settings)?, VecDeque::new());
        open(&for_cutting)?.segments(segmenter, None, |segment, _| {
            waiting.push_back(segment);
            Ok::<_, Error>(())
        })?;
        let empty = Self::new(&analysis.plan);
        let mut description = empty.clone();
        task.begin("describing");
        analysis.frames(None, |frame, _| {
            while let Some(segment) = waiting.front() {
                if !segment.silent {
                    description.add_within(frame, segment.start_s, segment.end_s)?;
                }
                if frame.end_s < segment.end_s {
                    break;
                }
                visit(segment, &description)?;
                description.clone_from(&empty);
                waiting.pop_front();
            }
            Ok(())
        })
    }
}

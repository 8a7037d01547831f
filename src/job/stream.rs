//! Driving a [`Stream`].

use super::Task;
use crate::audio::{Channels, Reader, SignalReader};
use crate::{Coefficients, Plan, Result, Stream};

/// The runs of frames whose samples have come.
pub(crate) fn ready(stream: &mut Stream) -> impl Iterator<Item = Result<Coefficients>> {
    std::iter::from_fn(|| stream.pull().transpose())
}

/// Scatters a signal that comes in blocks, and so is never in memory whole.
pub(crate) fn scatter_blocks(
    blocks: impl Iterator<Item = Result<Vec<f32>>>,
    plan: &Plan,
    task: &Task,
) -> Result<Coefficients> {
    let (mut stream, mut parts) = (plan.stream(task.device()), Vec::new());
    for block in blocks.map(Some).chain([None]) {
        match block {
            Some(samples) => stream.push(&samples?)?,
            None => stream.close()?,
        }
        for part in ready(&mut stream) {
            parts.push(part?);
            task.check()?;
        }
    }
    Coefficients::concat(&parts)
}

/// The same for the mean of a recording's channels.
pub(crate) fn scatter_recording(reader: Reader, plan: &Plan, task: &Task) -> Result<Coefficients> {
    let mut signal = SignalReader::new(reader, plan.sample_rate(), Channels::Mean)?;
    let mut next = || {
        task.advance(signal.file().progress().unwrap_or(0.0))?;
        Ok(signal.read_block()?.and_then(|mut block| block.pop()))
    };
    scatter_blocks(std::iter::from_fn(|| next().transpose()), plan, task)
}

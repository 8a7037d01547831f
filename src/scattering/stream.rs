//! Scatters a signal that is too long for memory, or still arriving.

use super::blocks::{Block, Cutter, Framing};
use super::run::{check_finite, check_length};
use super::{Coefficients, Plan};
use crate::kernels::zeros;
use crate::spool::Spool;
use crate::{Device, Error, Result};

/// A transform in progress. [`push`](Self::push) samples, [`close`](Self::close) at the end, and
/// after each call [`pull`](Self::pull) until it gives `None`. Memory stays bounded.
///
/// Where the padding at the start depends on the end, as with wrapping or Kymatio's convention,
/// samples wait in a temporary file and every frame comes after `close`.
///
/// ```
/// use timbrel::{Coefficients, Device, Plan, Settings};
///
/// let plan = Plan::new(&Settings::default(), 8_000)?;
/// let (mut stream, mut parts) = (plan.stream(&Device::cpu()), Vec::new());
/// for block in [Some([0.1; 8_000]), Some([-0.1; 8_000]), None] {
///     match block {
///         Some(samples) => stream.push(&samples)?,
///         None => stream.close()?,
///     }
///     while let Some(frames) = stream.pull()? {
///         parts.push(frames);
///     }
/// }
/// assert_eq!(Coefficients::concat(&parts)?.frames(), plan.frame_times(16_000).len());
/// # Ok::<(), timbrel::Error>(())
/// ```
pub struct Stream {
    plan: Plan,
    device: Device,
    cutter: Cutter,
    /// The last samples received.
    recent: Vec<f32>,
    spool: Option<Spool>,
    received: usize,
    closed: Option<Framing>,
    next_frame: usize,
}

impl Plan {
    /// Starts a [`Stream`].
    pub fn stream(&self, device: &Device) -> Stream {
        Stream {
            plan: self.clone(),
            device: device.clone(),
            cutter: self.cutter().clone(),
            recent: Vec::new(),
            spool: None,
            received: 0,
            closed: None,
            next_frame: 0,
        }
    }
}

impl Stream {
    /// Computes at most this many frames at a time: less delay, for more work.
    #[must_use]
    pub fn with_block_frames(mut self, frames: usize) -> Self {
        self.cutter = self.plan.cutter().limited(frames);
        self
    }

    /// The most samples that must follow a frame's own before it is given.
    pub fn delay(&self) -> usize {
        (self.cutter.full.frames - 1) * self.plan.hop() + self.plan.reach()
    }

    /// Takes the next samples. One that is not finite is an error.
    pub fn push(&mut self, samples: &[f32]) -> Result<()> {
        if self.closed.is_some() {
            return Err(Error::Signal("samples came after the stream was closed".into()));
        }
        check_finite(samples, self.received)?;
        if self.cutter.needs_length() {
            let spool = self.spool.get_or_insert_with(|| Spool::new(1, std::env::temp_dir()));
            spool.write(self.received, &[samples])?;
        } else {
            self.recent.extend_from_slice(samples);
        }
        self.received += samples.len();
        Ok(())
    }

    /// Ends the signal. It is an error if no sample came.
    pub fn close(&mut self) -> Result<()> {
        check_length(self.received)?;
        self.closed = Some(self.cutter.framing(self.received));
        Ok(())
    }

    /// The next run of frames, if its samples are there.
    pub fn pull(&mut self) -> Result<Option<Coefficients>> {
        let Some((framing, block)) = self.ready() else { return Ok(None) };
        let samples = self.read(&framing, &block)?;
        let values = self.plan.run_block(&block, samples, &self.device)?;
        self.next_frame = block.frames.end;
        // Reflection at the end can reach a hop further back than the next block does.
        let hop = self.plan.hop();
        let needed_from = (self.next_frame * hop).saturating_sub(self.plan.reach() + hop + 2);
        let kept = self.received.saturating_sub(needed_from);
        self.recent.drain(..self.recent.len().saturating_sub(kept));
        let paths = self.plan.design().paths.clone();
        Coefficients::new(values, paths, self.plan.times(&framing, block.frames)).map(Some)
    }

    fn ready(&self) -> Option<(Framing, Block)> {
        let framing = match &self.closed {
            Some(framing) => framing.clone(),
            None if self.cutter.needs_length() => return None,
            None if self.received <= self.next_frame * self.plan.hop() + self.delay() => {
                return None;
            }
            None => self.cutter.framing(self.received),
        };
        let block = (self.next_frame < framing.frames)
            .then(|| self.cutter.block(&framing, self.next_frame))?;
        Some((framing, block))
    }

    fn read(&self, framing: &Framing, block: &Block) -> Result<Vec<f32>> {
        let mut samples = zeros(block.shape.length);
        let dropped = self.received - self.recent.len();
        for piece in framing.pieces(block) {
            let range = piece.samples.clone();
            if let Some(spool) = &self.spool {
                piece.copy(&spool.read(range)?[0], &mut samples);
            } else {
                piece.copy(&self.recent[range.start - dropped..range.end - dropped], &mut samples);
            }
        }
        Ok(samples)
    }
}

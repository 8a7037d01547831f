//! A transform that is built once and reused.

use super::blocks::{Cutter, Framing, Shape};
use super::design::Design;
use super::graph::Graph;
use super::{Filterbank, KymatioRow, ScatteringPath, Settings, kymatio, native};
use crate::{Error, Result};
use std::sync::{Arc, Mutex, PoisonError};
use std::{fmt, ops::Range};

/// The most numbers in one buffer: 512 MiB. A few such are alive at a time.
const LARGEST_BUFFER: usize = 1 << 27;
/// The graphs that a plan keeps: those of the shapes last used.
const KEPT_GRAPHS: usize = 32;

struct Shared {
    settings: Settings,
    sample_rate: u32,
    design: Design,
    cutter: Cutter,
    graphs: Mutex<Vec<Arc<Graph>>>,
}

/// A transform that is ready for signals of one sample rate and any length.
/// Clones are cheap and share their filters.
///
/// ```
/// use timbrel::{Device, Plan, Settings};
///
/// let plan = Plan::new(&Settings::default(), 8_000)?;
/// let both = plan.scatter_batch(&[vec![0.5; 4_000], vec![0.5; 20_000]], &Device::cpu())?;
/// assert_eq!(both[0].paths(), both[1].paths());
/// assert_eq!(both[1].times(), plan.frame_times(20_000));
/// # Ok::<(), timbrel::Error>(())
/// ```
#[derive(Clone)]
pub struct Plan(Arc<Shared>);

impl Plan {
    /// Checks the settings and builds the filters. `sample_rate` is that of the signals to come:
    /// a plan never resamples, so bring recordings to [`Settings::analysis_rate`] first.
    pub fn new(settings: &Settings, sample_rate: u32) -> Result<Self> {
        if !(1..=10_000_000).contains(&sample_rate) {
            let cause =
                format!("the sample rate is {sample_rate} Hz; give one from 1 Hz to 10 MHz");
            return Err(Error::Settings(cause));
        }
        let design = match &settings.kymatio {
            Some(arguments) => kymatio::design(arguments, sample_rate)?,
            None => native::design(settings, sample_rate)?,
        };
        let plan = Self::from_design(settings, sample_rate, design);
        // Kymatio's blocks can be as short as the signal, so there it depends on the signal.
        if settings.kymatio.is_none() {
            plan.check_size(plan.cutter().full)?;
        }
        Ok(plan)
    }

    pub(super) fn from_design(settings: &Settings, sample_rate: u32, design: Design) -> Self {
        let (settings, cutter) = (settings.clone(), Cutter::new(&design));
        Self(Arc::new(Shared { settings, sample_rate, design, cutter, graphs: Mutex::default() }))
    }

    /// A plan for a part of this one's design, which cuts signals into the same blocks.
    pub(super) fn with_design(&self, design: Design) -> Self {
        let (settings, cutter) = (self.settings().clone(), self.cutter().clone());
        let sample_rate = self.sample_rate();
        Self(Arc::new(Shared { settings, sample_rate, design, cutter, graphs: Mutex::default() }))
    }

    /// The settings that it was built from.
    pub fn settings(&self) -> &Settings {
        &self.0.settings
    }

    /// The rate of the signals that it takes, in hertz.
    pub fn sample_rate(&self) -> u32 {
        self.0.sample_rate
    }

    /// What each row of coefficients measures. In our convention they rise by order, then rate,
    /// then scale, then frequency.
    pub fn paths(&self) -> &[ScatteringPath] {
        &self.design().paths
    }

    /// The filters behind each path in Kymatio's convention. It is empty in ours.
    pub fn kymatio_rows(&self) -> &[KymatioRow] {
        &self.design().kymatio_rows
    }

    /// The samples between frames.
    pub fn hop(&self) -> usize {
        self.design().hop
    }

    /// How many samples to either side of a frame bear on it.
    pub fn reach(&self) -> usize {
        self.design().reach
    }

    /// The times of the frames, in seconds, for a signal of this many samples. In our convention
    /// they run from the first sample to the frame nearest the last.
    pub fn frame_times(&self, samples: usize) -> Vec<f64> {
        let framing = self.cutter().framing(samples);
        self.times(&framing, 0..framing.frames)
    }

    /// The centres of the first order's wavelets, in hertz.
    pub(crate) fn band_frequencies(&self) -> Vec<f64> {
        let rate = f64::from(self.sample_rate());
        self.design().bands.iter().map(|band| band.shape.centre * rate).collect()
    }

    /// The filterbanks in use, sampled for drawing.
    pub(crate) fn filterbanks(&self) -> Vec<Filterbank> {
        (self.design().filterbanks)(self.settings(), self.sample_rate())
    }

    pub(super) fn design(&self) -> &Design {
        &self.0.design
    }

    pub(super) fn cutter(&self) -> &Cutter {
        &self.0.cutter
    }

    pub(super) fn times(&self, framing: &Framing, frames: Range<usize>) -> Vec<f64> {
        let sample = |frame: usize| framing.first + (frame * self.hop()) as i64;
        frames.map(|frame| sample(frame) as f64 / f64::from(self.sample_rate())).collect()
    }

    fn check_size(&self, shape: Shape) -> Result<()> {
        let size = self.design().largest_buffer(shape.length);
        if size <= LARGEST_BUFFER {
            return Ok(());
        }
        let remedy = match self.settings().kymatio {
            Some(_) => "lower J, T or Q, raise stride, or with T=global cut the signal",
            None => "take a shorter window, a longer hop, a narrower band or fewer rates",
        };
        Err(Error::Settings(format!(
            "these settings need buffers of {} MiB, and the limit is {} MiB; {remedy}",
            size >> 18,
            LARGEST_BUFFER >> 18
        )))
    }

    pub(super) fn graph(&self, shape: Shape) -> Result<Arc<Graph>> {
        let graphs = || self.0.graphs.lock().unwrap_or_else(PoisonError::into_inner);
        let known = graphs().iter().find(|graph| graph.shape == shape).cloned();
        // Built outside the lock: building calls rayon, which may run another caller meanwhile.
        let graph = match known {
            Some(graph) => graph,
            None => self.check_size(shape).map(|()| Arc::new(Graph::new(self.design(), shape)))?,
        };
        let mut graphs = graphs();
        graphs.retain(|other| other.shape != shape);
        graphs.insert(0, graph.clone());
        graphs.truncate(KEPT_GRAPHS);
        Ok(graph)
    }
}

impl fmt::Debug for Plan {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut plan = out.debug_struct("Plan");
        plan.field("settings", self.settings()).field("sample_rate", &self.sample_rate());
        plan.finish_non_exhaustive()
    }
}

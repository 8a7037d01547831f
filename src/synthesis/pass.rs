//! One descent over a whole piece, block after block.

use super::descent::balance::Balance;
use super::descent::bold_driver::BoldDriver;
use super::descent::conditioning::Conditioning;
use super::descent::corridor::Corridor;
use super::descent::lbfgs::Lbfgs;
use super::descent::objective::Objective;
use super::descent::predecessor::Search;
use super::descent::stage::Stage;
use super::descent::{Descent, Goal, Method, State};
use super::report::{History, Misfit};
use super::start::{Colour, Opening, from_opening, white_noise};
use super::target::blocks::{Block, Splice};
use super::target::views::Views;
use super::target::{Source, Target};
use super::{Checkpoints, Optimizer, Options, Outcome, Progress, RelativeError, Report, Sound};
use crate::{Coefficients, Result};
use std::ops::ControlFlow;
use std::time::{Duration, Instant};
use xxhash_rust::xxh3::Xxh3;

const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(20);
/// A channel whose level is this near the source's is left alone: nobody hears the difference,
/// while a gain of 0.1 dB would add 0.01 to the error.
const LEVEL_TOLERANCE_DB: f64 = 0.25;

pub(super) type Observer<'a> = dyn FnMut(&Progress) -> ControlFlow<()> + 'a;

pub(super) struct Pass<'a> {
    pub target: Target<'a>,
    pub options: &'a Options,
    pub opening: Option<Opening<'a>>,
    /// The root mean square that each channel must end with, where that is known.
    pub levels: Option<Vec<f64>>,
    pub checkpoints: Option<&'a Checkpoints>,
    pub began: Instant,
}

impl Pass<'_> {
    pub fn run(&self, observe: &mut Observer) -> Result<Outcome> {
        let Target { plan, views, length, offsets, .. } = &self.target;
        let silence = || Sound::silence(views.channels(), plan.sample_rate(), *length);
        let mut sound = silence()?;
        let snapshots = self.options.snapshots.iter().map(|&at| Ok((at, silence()?)));
        let mut snapshots = snapshots.collect::<Result<Vec<_>>>()?;
        let (mut history, mut reached, mut interrupted) = (History::default(), 0, false);
        let (blocks, related) = (self.target.blocks(), self.opening.is_some());
        for (index, block) in blocks.iter().enumerate() {
            let splice = Splice::new(block, &sound, related)?;
            let state = self.descend(block, &splice, &mut |progress| {
                let fraction = (index as f64 + progress.fraction) / blocks.len() as f64;
                let flow = observe(&Progress { fraction, ..*progress });
                interrupted = flow.is_break();
                flow
            })?;
            splice.write(&state.best.signal, &mut sound)?;
            for (at, snapshot) in &mut snapshots {
                Splice::new(block, snapshot, related)?.write(state.snapshot(*at), snapshot)?;
            }
            history.add(&state.records);
            reached = (block.written.end as usize).min(*length);
            if interrupted {
                break;
            }
        }
        let gains = self.final_gains(&sound, reached == *length)?;
        let sound = sound.amplified(&gains, offsets)?;
        for (_, snapshot) in &mut snapshots {
            *snapshot = snapshot.amplified(&gains, offsets)?;
        }
        let report = Report {
            settings: plan.settings().clone(),
            optimizer: self.options.optimizer,
            seed: self.options.seed,
            stray: self.options.stray,
            error: if interrupted { history.last_error() } else { self.measure(&sound)? },
            seconds: self.began.elapsed().as_secs_f64(),
            interrupted,
            reached_s: reached as f64 / f64::from(plan.sample_rate()),
            iterations: history.iterations(),
        };
        Ok(Outcome { sound, snapshots, report, earlier_passes: Vec::new() })
    }

    /// Whether a checkpoint of the first version belongs to this pass.
    pub fn has_predecessor(&self) -> Result<bool> {
        let Target { plan, views, length, .. } = &self.target;
        let silence = Sound::silence(views.channels(), plan.sample_rate(), *length)?;
        let block = &self.target.blocks()[0];
        let splice = Splice::new(block, &silence, self.opening.is_some())?;
        Ok(self.predecessor(block, &splice, &self.target.frames(block)?)?.is_some())
    }

    fn predecessor(
        &self,
        block: &Block,
        splice: &Splice,
        wanted: &[Coefficients],
    ) -> Result<Option<State>> {
        let Self { target, options, opening, .. } = self;
        let Some(checkpoints) = self.checkpoints else { return Ok(None) };
        Search { target, block, splice, wanted, options }.find(checkpoints, || match opening {
            Some(opening) => opening.excerpt(block, target.views.channels()),
            None => Ok(white_noise(target, block, options)),
        })
    }

    fn goal(&self) -> Goal<'_> {
        let settles = matches!(self.target.source, Source::Sketched { remaining: [], .. });
        Goal { options: self.options, settles }
    }

    /// Iterates on one block until it is finished or the observer says to stop.
    fn descend(&self, block: &Block, splice: &Splice, observe: &mut Observer) -> Result<State> {
        let wanted = self.target.frames(block)?;
        let (key, samples) = (self.fingerprint(block, splice, &wanted)?, splice.surroundings.len());
        let saved = self.checkpoints.map(|saved| saved.load(key, samples)).transpose()?.flatten();
        let inherited = saved.is_none();
        let saved = if inherited { self.predecessor(block, splice, &wanted)? } else { saved };
        let (goal, mut resumed) = (self.goal(), saved.is_some());
        let silent = wanted.iter().all(|view| view.energy() == 0.0);
        let (mut state, descent) = match saved.or_else(|| silent.then(|| State::silent(samples))) {
            Some(state) if goal.is_met(&state) => (state, None),
            saved => {
                let (mut state, descent) = self.prepare(block, splice, &wanted, saved)?;
                if inherited && resumed {
                    // Its loss and gradient are those of another objective.
                    descent.widen(&mut state)?;
                }
                (state, Some(descent))
            }
        };
        let mut last_saved = Instant::now();
        loop {
            let (iteration, finished) = (state.iteration(), goal.is_met(&state));
            let fraction =
                if finished { 1.0 } else { iteration as f64 / self.options.iterations as f64 };
            let error = state.misfit().relative();
            let stop = observe(&Progress { fraction, iteration, error, resumed }).is_break();
            let due = finished || stop || last_saved.elapsed() >= CHECKPOINT_INTERVAL;
            if let Some(checkpoints) = self.checkpoints.filter(|_| due && !resumed) {
                checkpoints.save(key, &state)?;
                last_saved = Instant::now();
            }
            match &descent {
                Some(descent) if !finished && !stop => descent.advance(&mut state)?,
                _ => return Ok(state),
            }
            resumed = false;
        }
    }

    fn prepare<'a>(
        &'a self,
        block: &'a Block,
        splice: &'a Splice,
        wanted: &'a [Coefficients],
        saved: Option<State>,
    ) -> Result<(State, Descent<'a>)> {
        let Self { target, options, opening, .. } = self;
        let colour = Colour::new(target, block, wanted, options, opening.is_none())?;
        let mut objective = Objective { target, block, splice, balance: None, corridor: None };
        let (goal, mut early) = (self.goal(), None);
        let (full, method): (_, Box<dyn Method>) = match options.optimizer {
            Optimizer::BoldDriver => (Stage::plain(target.plan, wanted), Box::new(BoldDriver)),
            Optimizer::Lbfgs => {
                let conditioning = Conditioning::new(wanted);
                let weight = |channel, frequency_hz| conditioning.weight(channel, frequency_hz);
                objective.balance = Balance::new(target, block, weight)?;
                objective.corridor = Corridor::new(target, block, options.stray, weight)?;
                if goal.early_iterations() > 0 {
                    early = Stage::early(target, block, wanted, &conditioning)?;
                }
                let preconditioner = conditioning.preconditioner(target, &colour.envelope);
                (
                    Stage::weighted(target, wanted, &conditioning)?,
                    Box::new(Lbfgs { preconditioner }),
                )
            }
        };
        let descent = Descent { objective, full, early, method, goal };
        if let Some(state) = saved {
            return Ok((state, descent));
        }
        let white = white_noise(target, block, options);
        let noise = colour.paint(&white, target, descent.objective.corridor.as_ref())?;
        let state = descent.begin(match opening {
            Some(opening) => from_opening(opening, target, block, wanted, noise)?,
            None => noise,
        })?;
        Ok((state, descent))
    }

    /// A hash of everything that a block's descent depends on.
    fn fingerprint(&self, block: &Block, splice: &Splice, wanted: &[Coefficients]) -> Result<u128> {
        let Target { plan, device, views, .. } = &self.target;
        let mut hash = Xxh3::new();
        let program = (env!("CARGO_PKG_VERSION"), device.kind());
        let problem = (plan.settings(), plan.sample_rate(), self.options, block);
        hash.update(format!("{program:?} {problem:?}").as_bytes());
        hash.update(bytemuck::cast_slice(&splice.surroundings));
        wanted.iter().for_each(|view| hash.update(bytemuck::cast_slice(view.values())));
        if let Some(opening) = &self.opening {
            hash.update(bytemuck::cast_slice(&opening.excerpt(block, views.channels())?));
        }
        Ok(hash.digest128())
    }

    /// Undoes the normalisation, and brings each channel of a complete sound to its level.
    fn final_gains(&self, sound: &Sound, complete: bool) -> Result<Vec<f64>> {
        let restore = self.target.gain.recip();
        let Some(levels) = self.levels.as_ref().filter(|_| complete) else {
            return Ok(vec![restore; sound.channels()]);
        };
        let slack = 10_f64.powf(LEVEL_TOLERANCE_DB / 20.0);
        let gain = |(wanted, found): (&f64, f64)| match wanted / found {
            exact if exact.is_finite() => restore.clamp(exact / slack, exact * slack),
            _ => restore,
        };
        Ok(levels.iter().zip(sound.levels()?.loudness).map(gain).collect())
    }

    /// Scatters the finished sound anew, joints and final gains included.
    fn measure(&self, sound: &Sound) -> Result<RelativeError> {
        let mut result = self.target.with_source(Source::Sound(sound, &[]));
        result.views = Views::apart(sound.channels());
        let mut misfit = Misfit::default();
        for block in self.target.blocks() {
            for (found, wanted) in result.frames(&block)?.iter().zip(&self.target.frames(&block)?) {
                let heard = self.target.heard(found, &block);
                misfit += Misfit::between(&heard, wanted, block.owned.clone());
            }
        }
        Ok(misfit.relative())
    }
}

//! Changing the pitch and the length of any sound, by a phase vocoder.
//!
//! The sound is resampled to its new pitch, and its frames are laid at the new pace. The bins
//! around a partial turn together, and alike in all channels, so partials and image stay whole.
//! Around each attack the frames keep their spacing, so it stays sharp and lands on its beat.

use super::varispeed::Head;
use super::{Joiner, Tape};
use crate::Result;
use crate::synthesis::Sound;
use crate::synthesis::vector::{Between, hann};
use realfft::RealFftPlanner;
use realfft::num_complex::Complex64;

/// A frame lasts the next power of two, which is four hops.
const WINDOW_S: f64 = 0.07;
/// The most of the way from one attack to the next that keeps its speed, at either end.
const RIGID_SHARE: f64 = 0.45;
/// A partial whose power grows by this factor towards an attack begins there, with its own phase.
const GROWTH: f64 = 2.0;

/// The bins of each channel.
type Spectra = Vec<Vec<Complex64>>;

/// Multiplies the pitch and the length. `attacks` are rising samples of the tape.
pub fn vocode(tape: &Tape, attacks: &[usize], pitch: f64, factor: f64) -> Result<Sound> {
    let length = (tape.sound.len() as f64 * factor).round().max(1.0) as usize;
    let resampled = (pitch != 1.0).then(|| at_speed(tape, pitch)).transpose()?;
    let source = &Tape::new(resampled.as_ref().unwrap_or(tape.sound), tape.looped)?;
    let size = tape.samples(WINDOW_S).next_power_of_two().max(16);
    let (hop, taper, mut planner) = (size / 4, hann(size), RealFftPlanner::<f64>::new());
    let (forward, inverse) = (planner.plan_fft_forward(size), planner.plan_fft_inverse(size));
    let analyse = |centre: i64| -> Result<Spectra> {
        let spectrum = |channel: Vec<f32>| {
            let mut frame: Vec<f64> =
                channel.iter().zip(&taper).map(|(x, taper)| f64::from(x * taper)).collect();
            let mut bins = forward.make_output_vec();
            forward.process(&mut frame, &mut bins).expect("both buffers fit the plan");
            bins
        };
        let first = centre - size as i64 / 2;
        Ok(source.read(first..first + size as i64)?.into_iter().map(spectrum).collect())
    };
    let shares: Vec<f64> = attacks.iter().map(|&at| at as f64 / tape.sound.len() as f64).collect();
    let pace = Pace::new(&shares, source.sound.len() as f64, length as f64, size as f64);

    let (channels, mut joiner) = (tape.sound.channels(), Joiner::new(tape)?);
    let mut last = vec![forward.make_output_vec(); channels];
    // From a hop before the frame to its end. The first two hops are complete.
    let mut sums = vec![vec![0.0_f32; hop + size]; channels];
    let mut time = -(hop as i64);
    while joiner.len() < length {
        let centre = pace.source(time as f64).round() as i64;
        let passed = |time: i64| shares.partition_point(|&at| at < time as f64 / length as f64);
        let is_attack = passed(time + 2 * hop as i64) > passed(time - hop as i64 / 2);
        last = continued(analyse(centre)?, &analyse(centre - hop as i64)?, &last, is_attack);
        for (mut bins, sum) in last.iter().cloned().zip(&mut sums) {
            let mut frame = inverse.make_output_vec();
            (bins[0].im, bins[size / 2].im) = (0.0, 0.0);
            inverse.process(&mut bins, &mut frame).expect("the spectrum is that of a real frame");
            sum.drain(..hop);
            sum.resize(hop + size, 0.0);
            // The squared tapers add up to 3/2, and the FFTs gain `size`.
            for (sum, (x, taper)) in sum[hop..].iter_mut().zip(frame.iter().zip(&taper)) {
                *sum += (x / (1.5 * size as f64)) as f32 * taper;
            }
        }
        if time >= 3 * hop as i64 {
            let piece = sums.iter().map(|sum| sum[..2 * hop].to_vec()).collect();
            joiner.push(piece, hop.min(length - joiner.len()))?;
        }
        time += hop as i64;
    }
    joiner.finish()?.at_levels(&tape.levels)
}

/// Turns each partial of a frame so that it goes on from the `last` one of the result, as it went
/// on from the frame `before` it in the source.
fn continued(mut frame: Spectra, before: &Spectra, last: &Spectra, is_attack: bool) -> Spectra {
    let power = |of: &Spectra, bin: usize| of.iter().map(|bins| bins[bin].norm_sqr()).sum::<f64>();
    let powers: Vec<f64> = (0..frame[0].len()).map(|bin| power(&frame, bin)).collect();
    let is_peak = |&bin: &usize| powers[bin] > powers[bin - 1] && powers[bin] >= powers[bin + 1];
    let peaks: Vec<usize> = (1..powers.len() - 1).filter(is_peak).collect();
    let mut start = 0;
    for (index, &peak) in peaks.iter().enumerate() {
        let end = peaks.get(index + 1).map_or(powers.len(), |next| (peak + next).div_ceil(2));
        let turn: Complex64 =
            last.iter().zip(before).map(|(last, before)| last[peak] * before[peak].conj()).sum();
        let begins = is_attack && powers[peak] > GROWTH * power(last, peak);
        if turn.norm() > 0.0 && !begins {
            let turn = turn / turn.norm();
            frame.iter_mut().flat_map(|bins| &mut bins[start..end]).for_each(|bin| *bin *= turn);
        }
        start = end;
    }
    frame
}

/// The sound played faster, in a whole number of samples so that a loop stays closed.
fn at_speed(tape: &Tape, speed: f64) -> Result<Sound> {
    let length = (tape.sound.len() as f64 / speed).round().max(1.0) as usize;
    let step = tape.sound.len() as f64 / length as f64;
    let (head, mut joiner) = (Head::new(), Joiner::new(tape)?);
    while joiner.len() < length {
        let samples = joiner.len()..length.min(joiner.len() + (1 << 14));
        let positions: Vec<f64> = samples.map(|at| at as f64 * step).collect();
        joiner.push(head.read(tape, &positions, speed)?, positions.len())?;
    }
    joiner.finish()
}

/// Samples of the result, and those of the source that they show. Straight lines join them.
struct Pace {
    times: Vec<f64>,
    sources: Vec<f64>,
}

impl Pace {
    /// From a source of one length to a result of another. `attacks` are shares of either.
    fn new(attacks: &[f64], from: f64, to: f64, window: f64) -> Self {
        let edges: Vec<f64> = [0.0].iter().chain(attacks).chain(&[1.0]).copied().collect();
        let mut knots = vec![(-2.0 * window, -2.0 * window)];
        for pair in edges.windows(2) {
            let rigid = (RIGID_SHARE * (pair[1] - pair[0]) * from.min(to)).min(window / 2.0);
            for (edge, offset) in [(pair[0], rigid), (pair[1], -rigid)] {
                knots.push((edge * to + offset, edge * from + offset));
            }
        }
        knots.push((to + 2.0 * window, from + 2.0 * window));
        let (times, sources) = knots.into_iter().unzip();
        Self { times, sources }
    }

    fn source(&self, time: f64) -> f64 {
        let Between { below, above, share } = Between::locate(&self.times, time);
        self.sources[below] + f64::from(share) * (self.sources[above] - self.sources[below])
    }
}

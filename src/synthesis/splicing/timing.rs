//! Where to repeat or skip, so that a voice changes its length and nothing in it changes speed.
//!
//! The source plays on, and jumps between moments around which pitch and level take the same
//! course. In a vibrato those are whole periods apart, and an attack is like nothing near it. The
//! cheapest series of jumps is found by dynamic programming.

use super::pitch::{Frame, Track};

/// The frames that are played between one chance to jump and the next.
pub const STEP: usize = 4;
/// The longest jump, and the furthest from an even pace, in frames.
const LONGEST_JUMP: i64 = 70;
const FURTHEST: i64 = 50;
/// The frames around its two ends by which a jump is judged.
const CONTEXT: [i64; 7] = [-9, -6, -3, 0, 3, 6, 9];
/// Costs are in cents. These are those of a decibel, of a lost pitch and of any jump.
const DECIBEL: f32 = 5.0;
const VOICING: f32 = 50.0;
const JUMP: f32 = 1.0;
/// The share of the difference from what an even pace would play that each step costs.
const LATENESS: f32 = 0.04;

/// The frame at which each step begins, when the steps last `factor` times as long as the track.
pub fn schedule(track: &Track, factor: f64) -> Vec<usize> {
    let count = track.frames.len() as i64;
    let steps = (count as f64 * factor / STEP as f64).ceil() as usize;
    if factor == 1.0 {
        return (0..steps).map(|step| step * STEP).collect();
    }
    let mut plain = track.frames.clone();
    plain.iter_mut().zip(track.notes()).for_each(|(frame, note)| frame.cents = note);
    let index = |frame: i64| frame.clamp(0, count - 1) as usize;
    let jump_cost = |from: i64, to: i64| {
        let at = |frame: i64| &track.frames[index(frame)];
        let costs = CONTEXT.iter().map(|offset| distance(at(from + offset), at(to + offset)));
        JUMP + costs.sum::<f32>() / CONTEXT.len() as f32
    };
    // State s of a step stands for the frame s − FURTHEST from the even pace.
    let even = |step: usize| ((step * STEP) as f64 / factor).round() as i64;
    let frame = |step: usize, state: usize| even(step) + state as i64 - FURTHEST;
    let states = 2 * FURTHEST as usize + 1;
    let jumps = if factor > 1.0 { -LONGEST_JUMP..=0 } else { 0..=LONGEST_JUMP };
    let mut costs = vec![f32::INFINITY; states];
    costs[FURTHEST as usize] = 0.0;
    let mut origins: Vec<Vec<u8>> = Vec::with_capacity(steps);
    for step in 1..steps {
        let arrive = |state: usize| {
            let (to, mut best) = (frame(step, state), (f32::INFINITY, FURTHEST as u8));
            for (origin, &cost) in costs.iter().enumerate() {
                let from = frame(step - 1, origin) + STEP as i64;
                if to >= 0 && cost < best.0 && jumps.contains(&(to - from)) {
                    let cost = if to == from { cost } else { cost + jump_cost(from, to) };
                    best = if cost < best.0 { (cost, origin as u8) } else { best };
                }
            }
            let late = distance(&plain[index(to)], &plain[index(even(step))]);
            let beyond = (to + STEP as i64 - count).max(0) as f32;
            (best.0 + LATENESS * late + VOICING * beyond, best.1)
        };
        let (next, from): (Vec<f32>, Vec<u8>) = (0..states).map(arrive).unzip();
        let least = next.iter().copied().fold(f32::MAX, f32::min);
        costs = next.into_iter().map(|cost| cost - least).collect();
        origins.push(from);
    }
    let total =
        |state: usize| costs[state] + jump_cost(frame(steps - 1, state) + STEP as i64, count);
    let mut state = (0..states).min_by(|&a, &b| total(a).total_cmp(&total(b))).unwrap_or(0);
    let mut path = vec![0; steps];
    for step in (1..steps).rev() {
        path[step] = index(frame(step, state));
        state = origins[step - 1][state].into();
    }
    path
}

fn distance(one: &Frame, other: &Frame) -> f32 {
    let pitch = match (one.is_voiced(), other.is_voiced()) {
        (true, true) => (one.cents - other.cents).abs().min(200.0),
        (false, false) => 0.0,
        _ => VOICING,
    };
    pitch + DECIBEL * (one.level_db - other.level_db).abs()
}

//! From the logits of a whole recording to events.

use super::{Network, STEP_S, log_add};
use crate::technique::{Direction, Event, gesture::Gesture, svm::Matrix};
use std::{collections::BTreeSet, ops::Range};

/// The log-odds, above a technique's least, that make a score of 1.
const CLEAR_ODDS: f32 = 2.0;
/// A note begins where the onset's logit peaks above this.
const ONSET: f32 = -0.5;

type Steps = Range<usize>;

impl Network {
    /// `logits` is steps × heads.
    pub fn events(&self, logits: &Matrix, duration_s: f64) -> Vec<Event> {
        let groups: BTreeSet<usize> = self.techniques.iter().map(|it| it.rivals).collect();
        let mut events = Vec::new();
        for group in groups {
            let mut rivals: Vec<usize> = (0..self.techniques.len()).collect();
            rivals.retain(|&index| self.techniques[index].rivals == group);
            for (index, stretch) in self.stretches(&rivals, logits) {
                let pieces = self.pieces(index, stretch, logits).into_iter();
                events.extend(pieces.filter_map(|it| self.event(index, it, logits, duration_s)));
            }
        }
        events
    }

    /// Where one of the rivals is likelier than none, and which. They are weighed together
    /// first, so that doubt between a trill and a vibrato does not lose both.
    fn stretches(&self, rivals: &[usize], logits: &Matrix) -> Vec<(usize, Steps)> {
        let any = |row: &[f32]| rivals.iter().map(|&index| row[index]).reduce(log_add) > Some(0.0);
        let mut stretches: Vec<(usize, Steps)> = Vec::new();
        for (_, active) in runs(logits.rows().map(any), 0).into_iter().filter(|run| run.0) {
            for (index, steps) in runs(self.winners(rivals, logits, active.clone()), active.start) {
                let widest_gap_s = self.techniques[index].shortest_s / 2.0;
                match stretches.last_mut() {
                    Some((last, before))
                        if *last == index && seconds(&(before.end..steps.start)) < widest_gap_s =>
                    {
                        before.end = steps.end;
                    }
                    _ => stretches.push((index, steps)),
                }
            }
        }
        stretches
    }

    /// The likeliest rival at each step (Viterbi). A change costs one unit of log-odds for each
    /// step of the newcomer's shortest event.
    fn winners(&self, rivals: &[usize], logits: &Matrix, steps: Steps) -> Vec<usize> {
        let best = |totals: &[f32]| {
            (0..totals.len()).max_by(|&a, &b| totals[a].total_cmp(&totals[b])).unwrap_or(0)
        };
        let (mut totals, mut origins) = (vec![0.0; rivals.len()], Vec::new());
        for row in steps.map(|step| logits.row(step)) {
            let leader = best(&totals);
            let lead = totals[leader];
            for (place, (total, &index)) in totals.iter_mut().zip(rivals).enumerate() {
                let (stay, change) = (*total - lead, -self.techniques[index].shortest_s / STEP_S);
                origins.push(if stay >= change as f32 { place } else { leader });
                *total = stay.max(change as f32) + row[index];
            }
        }
        let (mut place, mut winners) = (best(&totals), Vec::new());
        for from in origins.chunks(rivals.len()).rev() {
            winners.push(rivals[place]);
            place = from[place];
        }
        winners.reverse();
        winners
    }

    /// Cuts a vibrato at each new note, and a slide or a run where it turns round.
    fn pieces(&self, index: usize, steps: Steps, logits: &Matrix) -> Vec<Steps> {
        let onset = |step: usize| logits.row(step)[self.techniques.len()];
        let rises = |step: usize| self.rise(step, logits) > 0.0;
        let gesture = Gesture::of(&self.techniques[index].name);
        let is_cut = |&step: &usize| match gesture {
            Some(Gesture::Vibrato) => {
                onset(step) > ONSET.max(onset(step - 1)) && onset(step) >= onset(step + 1)
            }
            Some(Gesture::Slide | Gesture::Run) => rises(step) != rises(step - 1),
            _ => false,
        };
        let mut edges = vec![steps.start];
        edges.extend((steps.start + 1..steps.end - 1).filter(is_cut).chain([steps.end]));
        edges.windows(2).map(|pair| pair[0]..pair[1]).collect()
    }

    fn rise(&self, step: usize, logits: &Matrix) -> f32 {
        logits.row(step)[self.techniques.len() + 1]
    }

    fn event(&self, index: usize, steps: Steps, logits: &Matrix, duration_s: f64) -> Option<Event> {
        let technique = &self.techniques[index];
        if !technique.reported || seconds(&steps) < technique.shortest_s {
            return None;
        }
        let rises = steps.clone().map(|step| self.rise(step, logits)).sum::<f32>() > 0.0;
        let direction = Gesture::of(&technique.name)
            .is_some_and(Gesture::has_direction)
            .then_some(if rises { Direction::Rising } else { Direction::Falling });
        let time = |step: usize| ((step as f64 - 0.5) * STEP_S).clamp(0.0, duration_s);
        let span_s = time(steps.start)..time(steps.end);
        let odds = steps.map(|step| self.odds(index, logits.row(step))).fold(0.0, f32::max);
        let score = (odds - technique.least_odds) / CLEAR_ODDS;
        (score > 0.0).then(|| Event::new(&technique.name, span_s, direction, score))
    }
}

fn seconds(steps: &Steps) -> f64 {
    steps.len() as f64 * STEP_S
}

/// Each run of equal values, with its steps counted from `first`.
fn runs<T: PartialEq>(values: impl IntoIterator<Item = T>, first: usize) -> Vec<(T, Steps)> {
    let mut runs: Vec<(T, Steps)> = Vec::new();
    for (step, value) in (first..).zip(values) {
        match runs.last_mut() {
            Some((last, steps)) if *last == value => steps.end += 1,
            _ => runs.push((value, step..step + 1)),
        }
    }
    runs
}

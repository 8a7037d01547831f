//! A short open travelling-salesman path, by iterated 2-opt and Or-opt search.
//!
//! One extra stop, at no distance from any other, closes the path into a ring.

use super::divergences::Divergences;
use super::ring::Ring;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

/// How many of a stop's nearest are tried as its new neighbour.
const NEAREST: usize = 10;
/// The longest run that local search moves elsewhere.
const LONGEST_MOVED: usize = 3;
/// The longest run that a random kick moves.
const LONGEST_KICKED: usize = 30;
const KICKS_PER_ITEM: usize = 10;
const FEWEST_KICKS: usize = 1000;
/// Smaller savings may be rounding, and taking them could go on for ever.
const LEAST_SAVING: f64 = 1e-12;

/// Orders three items or more. The path is never longer than that of the order given.
pub(super) fn order(divergences: &Divergences) -> Vec<usize> {
    let count = divergences.count();
    let mut search = Search::new(divergences);
    search.descend((0..=count).collect());
    let mut best = search.ring.clone();
    let mut random = Pcg64::seed_from_u64(0);
    for _ in 0..FEWEST_KICKS.max(KICKS_PER_ITEM * count) {
        search.saved = 0.0;
        let disturbed = search.kick(&mut random);
        search.descend(disturbed);
        if search.saved > LEAST_SAVING {
            best.clone_from(&search.ring);
        } else {
            search.ring.clone_from(&best);
        }
    }
    (1..=count).map(|steps| best.walk(count, steps as isize)).collect()
}

/// From the first item, always on to the nearest that is left.
fn greedy_path(divergences: &Divergences) -> Vec<usize> {
    let mut path: Vec<usize> = (0..divergences.count()).collect();
    for place in 1..path.len() {
        let step = |to: &usize| divergences.between(path[place - 1], path[*to]);
        let nearest = (place..path.len()).min_by(|one, other| step(one).total_cmp(&step(other)));
        path.swap(place, nearest.unwrap_or(place));
    }
    path
}

struct Search<'a> {
    divergences: &'a Divergences,
    nearest: Vec<Vec<usize>>,
    ring: Ring,
    /// How much shorter the ring has become since this was last reset.
    saved: f64,
}

impl<'a> Search<'a> {
    fn new(divergences: &'a Divergences) -> Self {
        let count = divergences.count();
        let (given, greedy): (Vec<usize>, _) = ((0..count).collect(), greedy_path(divergences));
        let shorter = divergences.path_length(&greedy) < divergences.path_length(&given);
        let mut stops = if shorter { greedy } else { given };
        stops.push(count);
        let mut search = Self { divergences, nearest: vec![], ring: Ring::new(stops), saved: 0.0 };
        search.nearest = (0..=count).map(|stop| search.nearest_to(stop)).collect();
        search
    }

    fn distance(&self, one: usize, other: usize) -> f64 {
        let extra = self.divergences.count();
        if one == extra || other == extra { 0.0 } else { self.divergences.between(one, other) }
    }

    fn nearest_to(&self, stop: usize) -> Vec<usize> {
        let mut others: Vec<usize> = (0..self.ring.len()).filter(|&other| other != stop).collect();
        if others.len() > NEAREST {
            others.select_nth_unstable_by(NEAREST, |&one, &other| {
                self.distance(stop, one).total_cmp(&self.distance(stop, other))
            });
        }
        others[..others.len().min(NEAREST)].to_vec()
    }

    /// Improves the ring around these stops, and then around whichever that touches.
    fn descend(&mut self, mut waiting: Vec<usize>) {
        while let Some(stop) = waiting.pop() {
            let touched = [1, -1].into_iter().find_map(|direction| {
                self.reverse_run(stop, direction).or_else(|| self.move_run(stop, direction))
            });
            waiting.extend(touched.unwrap_or_default());
        }
    }

    /// 2-opt: joins `stop` to one of its nearest by turning the stops between them round.
    fn reverse_run(&mut self, stop: usize, direction: isize) -> Option<Vec<usize>> {
        let next = self.ring.walk(stop, direction);
        let (saving, other, beyond) = self.nearest[stop].iter().find_map(|&other| {
            let beyond = self.ring.walk(other, direction);
            let saving = self.distance(stop, next) + self.distance(other, beyond)
                - self.distance(stop, other)
                - self.distance(next, beyond);
            (saving > LEAST_SAVING).then_some((saving, other, beyond))
        })?;
        self.ring.exchange([stop, next], [other, beyond]);
        self.saved += saving;
        Some(vec![stop, next, other, beyond])
    }

    /// Or-opt: moves a short run that begins at `first` to follow one of that stop's nearest.
    fn move_run(&mut self, first: usize, direction: isize) -> Option<Vec<usize>> {
        let before = self.ring.walk(first, -direction);
        for length in 1..=LONGEST_MOVED.min(self.ring.len() - 3) as isize {
            let last = self.ring.walk(first, direction * (length - 1));
            let run = [before, first, last, self.ring.walk(last, direction)];
            let gap = self.nearest[first].iter().find_map(|&other| {
                let steps = self.ring.steps(before, other, direction);
                let gap = [other, self.ring.walk(other, direction)];
                let outside = steps > length as usize && gap[1] != before;
                (outside && self.saving(run, gap) > LEAST_SAVING).then_some(gap)
            });
            if let Some(gap) = gap {
                return Some(self.relocate(run, gap));
            }
        }
        None
    }

    /// Swaps two adjacent runs at random, which local search cannot simply undo.
    fn kick(&mut self, random: &mut Pcg64) -> Vec<usize> {
        let longest = LONGEST_KICKED.min((self.ring.len() - 2) / 2) as i32;
        let before = random.random_range(0..self.ring.len() as u32) as usize;
        let length = random.random_range(1..=longest) as isize;
        let both = length + random.random_range(1..=longest) as isize;
        let ahead = |steps| self.ring.walk(before, steps);
        self.relocate([0, 1, length, length + 1].map(ahead), [both, both + 1].map(ahead))
    }

    fn saving(&self, [before, first, last, after]: [usize; 4], [left, right]: [usize; 2]) -> f64 {
        self.distance(before, first) + self.distance(last, after) + self.distance(left, right)
            - self.distance(before, after)
            - self.distance(left, first)
            - self.distance(last, right)
    }

    /// Moves a run, given with the stop on either side of it, into a gap further on.
    fn relocate(&mut self, run: [usize; 4], gap: [usize; 2]) -> Vec<usize> {
        self.saved += self.saving(run, gap);
        let ([before, first, last, after], [left, right]) = (run, gap);
        self.ring.exchange([before, first], [left, right]);
        self.ring.exchange([before, left], [after, last]);
        self.ring.exchange([left, last], [first, right]);
        vec![before, first, last, after, left, right]
    }
}

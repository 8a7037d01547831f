//! One partition of the sounds from many listeners' sortings, by simulated annealing.

mod linkage;
mod partition;

use super::Sortings;
use crate::job::Output;
use crate::{Error, Result};
use partition::Partition;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use rayon::prelude::*;
use std::ops::RangeInclusive;

const RESTARTS: u64 = 8;
const MOVES_PER_SOUND: usize = 2_000;
const MAX_SOUNDS: usize = 10_000;
/// Linkage takes cubic time, so larger tables start at random.
const MAX_LINKED: usize = 1_500;
const MAX_CELLS: usize = 10_000_000;
/// Moves times listeners in one run, which bounds the time on large tables.
const MAX_WORK: usize = 60_000_000;

/// What a consensus aims at.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ConsensusMethod {
    /// Clusters of similar size, such that each listener's group touches as few as possible.
    #[default]
    Hypergraph,
    /// The highest mean normalised mutual information with the listeners, at any sizes.
    Agreement,
}

named!(ConsensusMethod, "consensus method", Hypergraph = "hypergraph", Agreement = "agreement");

/// The options of [`consensus`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ConsensusOptions {
    /// What to aim at.
    pub method: ConsensusMethod,
    /// The number of clusters. `None` is the most groups that any listener made.
    pub clusters: Option<usize>,
    /// The same seed gives the same partition.
    pub seed: u64,
}

/// A partition of the sounds, and how well it suits the listeners.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Consensus {
    /// The cluster of each of [`Sortings::sounds`], from 0 in order of first appearance.
    pub clusters: Vec<usize>,
    /// The mean of `agreements`.
    pub agreement: f64,
    /// Normalised mutual information (geometric) with each of [`Sortings::listeners`].
    pub agreements: Vec<f64>,
    /// The number of clusters that a listener's group touches, summed over all groups.
    pub connectivity: usize,
}

/// Finds the partition that stands best for all the listeners.
pub fn consensus(sortings: &Sortings, options: &ConsensusOptions) -> Result<Consensus> {
    let sounds = sortings.sounds.len();
    let groups = || sortings.listeners.iter().map(|listener| listener.group_names.len());
    let count = options.clusters.or(groups().max()).unwrap_or(0);
    if !(1..=sounds).contains(&count) {
        return Err(Error::Settings(format!("{sounds} sounds cannot make {count} clusters")));
    }
    if sounds > MAX_SOUNDS || groups().sum::<usize>() * count > MAX_CELLS {
        return Err(Error::Settings(format!(
            "a consensus takes at most {MAX_SOUNDS} sounds, and {MAX_CELLS} groups times clusters"
        )));
    }
    let linked = options.method == ConsensusMethod::Agreement && sounds <= MAX_LINKED;
    let start = linked.then(|| linkage::average_linkage(sortings, count));
    let search = Annealing { sortings, method: options.method, count, start };
    let seeds = (0..RESTARTS).map(|run| options.seed.wrapping_mul(RESTARTS).wrapping_add(run));
    let runs: Vec<_> = Vec::from_iter(seeds).into_par_iter().map(|seed| search.run(seed)).collect();
    let best = runs.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default().1;
    let partition = Partition::new(sortings, super::numbered(&best), count);
    Ok(Consensus {
        agreement: partition.mean_agreement(),
        agreements: partition.agreements().collect(),
        connectivity: partition.connectivity,
        clusters: partition.clusters,
    })
}

struct Annealing<'a> {
    sortings: &'a Sortings,
    method: ConsensusMethod,
    count: usize,
    /// A partition that is good already.
    start: Option<Vec<usize>>,
}

impl Annealing<'_> {
    fn score(&self, partition: &Partition<'_>) -> f64 {
        match self.method {
            ConsensusMethod::Hypergraph => -(partition.connectivity as f64),
            ConsensusMethod::Agreement => partition.mean_agreement(),
        }
    }

    /// A balanced cluster holds from half to one and a half times the mean, rounded outwards.
    fn sizes(&self) -> RangeInclusive<usize> {
        let sounds = self.sortings.sounds.len();
        match self.method {
            ConsensusMethod::Hypergraph => {
                (sounds / (2 * self.count)).max(1)..=(3 * sounds).div_ceil(2 * self.count)
            }
            ConsensusMethod::Agreement => 1..=sounds,
        }
    }

    /// The best score met, and its partition.
    fn run(&self, seed: u64) -> (f64, Vec<usize>) {
        let mut random = Pcg64Mcg::seed_from_u64(seed);
        let sounds = self.sortings.sounds.len();
        let mut clusters: Vec<usize> = (0..sounds).map(|sound| sound % self.count).collect();
        clusters.shuffle(&mut random);
        let mut partition = Partition::new(self.sortings, clusters, self.count);
        // A short walk that accepts every move shows how large a change is: the first temperature.
        let walk = (0..200).map(|_| self.step(&mut partition, f64::INFINITY, &mut random).abs());
        let mut hottest = 2.0 * walk.sum::<f64>() / 200.0;
        if let Some(start) = &self.start {
            // Each run melts less of it than the one before.
            hottest *= 0.6_f64.powi(1 + (seed % RESTARTS) as i32);
            partition = Partition::new(self.sortings, start.clone(), self.count);
        }
        let moves = (MOVES_PER_SOUND * sounds).min(MAX_WORK / self.sortings.listeners.len());
        let mut score = self.score(&partition);
        let mut best = (score, partition.clusters.clone());
        for done in 0..moves {
            let temperature = hottest * 0.01_f64.powf(done as f64 / moves as f64);
            let tolerance = -temperature * (1.0 - random.random::<f64>()).ln();
            score += self.step(&mut partition, tolerance, &mut random);
            if score > best.0 + 1e-12 {
                best.0 = score;
                best.1.clone_from(&partition.clusters);
            }
        }
        best
    }

    /// Moves a sound, or swaps two where the sizes forbid that, unless the score falls by more
    /// than `tolerance`. Returns the change in the score.
    fn step(&self, partition: &mut Partition<'_>, tolerance: f64, random: &mut Pcg64Mcg) -> f64 {
        let [sound, other] = [(); 2].map(|()| random.random_range(0..partition.clusters.len()));
        let (from, to) = (partition.clusters[sound], partition.clusters[other]);
        if from == to {
            return 0.0;
        }
        let sizes = self.sizes();
        let fits = partition.sizes[from] > *sizes.start() && partition.sizes[to] < *sizes.end();
        let swap = !fits || random.random_ratio(1, 4);
        let before = self.score(partition);
        let exchange = |partition: &mut Partition<'_>, there, back| {
            partition.shift(sound, there);
            if swap {
                partition.shift(other, back);
            }
        };
        exchange(partition, to, from);
        let change = self.score(partition) - before;
        if change >= -tolerance {
            return change;
        }
        exchange(partition, from, to);
        0.0
    }
}

impl Consensus {
    /// Writes a table of `sound,cluster`, with the clusters numbered from 1.
    pub fn save(&self, sortings: &Sortings, output: &Output) -> Result<()> {
        let mut rows = sortings.sounds().iter().zip(&self.clusters);
        output.write_csv(|table| {
            table.row(["sound", "cluster"])?;
            rows.try_for_each(|(sound, cluster)| table.row([sound, &(cluster + 1).to_string()]))
        })
    }
}

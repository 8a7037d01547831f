//! How a partition meets each listener's groups, kept up to date as sounds move.

use crate::similarity::Sortings;

/// One listener's table of groups by clusters, over the sounds that they sorted.
#[derive(Clone)]
struct Contingency {
    cells: Vec<u32>,
    cluster_sizes: Vec<u32>,
    sorted: usize,
    /// Σ n·ln n over the cells, the clusters' sizes and the groups' sizes.
    cell_sum: f64,
    cluster_sum: f64,
    group_sum: f64,
}

#[derive(Clone)]
pub(super) struct Partition<'a> {
    sortings: &'a Sortings,
    tables: Vec<Contingency>,
    n_log_n: Vec<f64>,
    /// The cluster of each sound.
    pub clusters: Vec<usize>,
    pub sizes: Vec<usize>,
    /// The clusters that each listener's group touches, summed over the groups.
    pub connectivity: usize,
}

impl<'a> Partition<'a> {
    pub fn new(sortings: &'a Sortings, clusters: Vec<usize>, count: usize) -> Self {
        let n_log_n: Vec<f64> =
            (0..=clusters.len()).map(|n| n as f64 * (n.max(1) as f64).ln()).collect();
        let sum = |counts: &[u32]| counts.iter().map(|&n| n_log_n[n as usize]).sum::<f64>();
        let mut tables = Vec::new();
        for listener in &sortings.listeners {
            let mut cells = vec![0; listener.group_names.len() * count];
            let mut cluster_sizes = vec![0; count];
            let mut group_sizes = vec![0; listener.group_names.len()];
            for (group, &cluster) in listener.groups.iter().zip(&clusters) {
                let Some(group) = *group else { continue };
                cells[group * count + cluster] += 1;
                cluster_sizes[cluster] += 1;
                group_sizes[group] += 1;
            }
            tables.push(Contingency {
                sorted: listener.groups.iter().flatten().count(),
                cell_sum: sum(&cells),
                cluster_sum: sum(&cluster_sizes),
                group_sum: sum(&group_sizes),
                cells,
                cluster_sizes,
            });
        }
        let mut sizes = vec![0; count];
        clusters.iter().for_each(|&cluster| sizes[cluster] += 1);
        let connectivity = tables.iter().flat_map(|table| &table.cells).filter(|n| **n > 0).count();
        Self { sortings, tables, n_log_n, clusters, sizes, connectivity }
    }

    pub fn shift(&mut self, sound: usize, to: usize) {
        let from = std::mem::replace(&mut self.clusters[sound], to);
        self.sizes[from] -= 1;
        self.sizes[to] += 1;
        let transfer = |counts: &mut [u32]| {
            let (left, joined) = (counts[from] as usize, counts[to] as usize);
            counts[from] -= 1;
            counts[to] += 1;
            let table = &self.n_log_n;
            table[left - 1] - table[left] + table[joined + 1] - table[joined]
        };
        for (listener, table) in self.sortings.listeners.iter().zip(&mut self.tables) {
            let Some(group) = listener.groups[sound] else { continue };
            let row = &mut table.cells[group * self.sizes.len()..];
            table.cell_sum += transfer(row);
            self.connectivity += usize::from(row[to] == 1);
            self.connectivity -= usize::from(row[from] == 0);
            table.cluster_sum += transfer(&mut table.cluster_sizes);
        }
    }

    /// Each listener's mutual information with the partition, over the entropies' geometric mean.
    pub fn agreements(&self) -> impl Iterator<Item = f64> {
        self.tables.iter().map(|table| {
            let whole = self.n_log_n[table.sorted];
            let (groups, clusters) = (whole - table.group_sum, whole - table.cluster_sum);
            match (groups > 1e-6, clusters > 1e-6) {
                (true, true) => {
                    (groups + clusters - (whole - table.cell_sum)) / (groups * clusters).sqrt()
                }
                // Two partitions that each keep everything together are the same one.
                (false, false) => 1.0,
                _ => 0.0,
            }
        })
    }

    pub fn mean_agreement(&self) -> f64 {
        self.agreements().sum::<f64>() / self.tables.len() as f64
    }
}

//! Average linkage on how often two sounds were put together: a good place to start annealing.

use crate::similarity::{Matrix, Sortings, numbered};

/// Joins the two most alike clusters until `count` are left.
pub(super) fn average_linkage(sortings: &Sortings, count: usize) -> Vec<usize> {
    let sounds = sortings.sounds.len();
    let mut alike = Matrix::from_fn(sounds, sounds, |a, b| share_together(sortings, a, b));
    let mut clusters = Vec::from_iter(0..sounds);
    let mut sizes = vec![1.0_f32; sounds];
    let mut living = clusters.clone();
    while living.len() > count {
        let pairs = living
            .iter()
            .enumerate()
            .flat_map(|(at, &a)| living[..at].iter().map(move |&b| (a, b)));
        let closest = pairs.max_by(|x, y| alike.row(x.0)[x.1].total_cmp(&alike.row(y.0)[y.1]));
        let Some((gone, kept)) = closest else { break };
        living.retain(|&cluster| cluster != gone);
        for &other in &living {
            let total = sizes[kept] * alike.row(kept)[other] + sizes[gone] * alike.row(gone)[other];
            alike.row_mut(kept)[other] = total / (sizes[kept] + sizes[gone]);
            alike.row_mut(other)[kept] = alike.row(kept)[other];
        }
        sizes[kept] += sizes[gone];
        clusters.iter_mut().filter(|cluster| **cluster == gone).for_each(|cluster| *cluster = kept);
    }
    numbered(&clusters)
}

/// Among the listeners who sorted both.
fn share_together(sortings: &Sortings, a: usize, b: usize) -> f32 {
    let verdicts = sortings.listeners.iter().filter_map(|it| Some(it.groups[a]? == it.groups[b]?));
    let (together, all) =
        verdicts.fold((0.0, 0.0), |(yes, all), same| (yes + f32::from(same), all + 1.0));
    together / f32::max(all, 1.0)
}

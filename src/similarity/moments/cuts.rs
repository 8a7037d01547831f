//! From the changes in a recording to the runs of frames that are worth finding.
//!
//! The end of a silence and a strong attack are sure cuts, and part the recording into pieces.
//! A weaker change may be the next note or only a part of this one, so both readings are kept:
//! a run is listed whole, and is then cut at its strongest change, and so on down.

use super::changes::Change;
use std::ops::Range;

/// Lengths are in frames, of which there are this many in a second.
const SECOND: usize = 86;
/// No two cuts are nearer.
const GAP: usize = SECOND / 10;
const SHORTEST: usize = 3;
/// A run with a change in it is listed whole only up to this length.
const LONGEST_DOUBTED: usize = 8 * SECOND;
/// A run with none is halved until it is no longer than this.
const LONGEST: usize = 20 * SECOND;
/// A note keeps at most this much of the silence that follows it.
const TAIL: usize = 3 * SECOND / 2;
/// The rise of a sure cut, and the strength of a doubtful one, in decibels.
const SURE_DB: f32 = 12.0;
const DOUBTFUL_DB: f32 = 2.5;
/// Silence lies 50 dB under the sound on both sides of it, or 80 dB under the loudest of all.
const SILENT_NEARBY: f32 = 1e-5;
const SILENT_ANYWHERE: f32 = 1e-8;

/// The runs of each piece, which may overlap.
pub(super) fn pieces(changes: &[Change]) -> Vec<Vec<Range<usize>>> {
    let powers = Vec::from_iter(changes.iter().map(|change| change.power));
    let strengths = Vec::from_iter(changes.iter().map(|it| it.rise_db + 0.5 * it.fall_db));
    let is_cut = |&at: &usize| {
        let nearby = &strengths[at.saturating_sub(GAP)..strengths.len().min(at + GAP + 1)];
        strengths[at] > DOUBTFUL_DB && strengths[at] >= highest(nearby)
    };
    let cuts = Vec::from_iter((0..changes.len()).filter(is_cut));
    let mut pieces = Vec::new();
    for Sound { frames, tail } in sounds(&powers) {
        let sure = within(&cuts, &frames).iter().filter(|&&at| changes[at].rise_db > SURE_DB);
        let edges = Vec::from_iter([frames.start].iter().chain(sure).chain([&frames.end]).copied());
        for piece in edges.windows(2) {
            let runs = readings(piece[0]..piece[1], &cuts, &strengths, &powers).into_iter();
            let runs =
                runs.map(|run| run.start..if run.end == frames.end { tail } else { run.end });
            pieces.push(Vec::from_iter(runs.filter_map(|run| audible(run, &powers))));
        }
    }
    pieces.retain(|runs| !runs.is_empty());
    pieces
}

/// What lies between two silences.
struct Sound {
    frames: Range<usize>,
    /// Where a quiet note at its end may go on to.
    tail: usize,
}

fn sounds(powers: &[f32]) -> Vec<Sound> {
    let floor = SILENT_ANYWHERE * highest(powers);
    let is_silent = |at: usize| {
        let before = highest(&powers[at.saturating_sub(3 * SECOND)..=at]);
        let after = highest(&powers[at..powers.len().min(at + SECOND)]);
        powers[at] <= floor.max(SILENT_NEARBY * before.min(after))
    };
    let silent = Vec::from_iter((0..powers.len()).map(is_silent));
    let (mut sounds, mut start) = (Vec::<Sound>::new(), 0);
    for run in silent.chunk_by(|a, b| a == b) {
        let end = start + run.len();
        match (run[0], sounds.last_mut()) {
            (true, Some(last)) => last.tail = end.min(start + TAIL),
            (true, None) => {}
            (false, _) => sounds.push(Sound { frames: start..end, tail: end }),
        }
        start = end;
    }
    sounds
}

fn readings(
    piece: Range<usize>,
    cuts: &[usize],
    strengths: &[f32],
    powers: &[f32],
) -> Vec<Range<usize>> {
    let (mut runs, mut waiting) = (Vec::new(), vec![piece]);
    while let Some(run) = waiting.pop() {
        let inside = within(cuts, &run).iter().copied();
        let strongest = inside.max_by(|&a, &b| strengths[a].total_cmp(&strengths[b]));
        let cut = strongest.or_else(|| Some(run.start + dies_away(&powers[run.clone()])?));
        match cut.or((run.len() > LONGEST).then(|| run.start.midpoint(run.end))) {
            Some(cut) => {
                waiting.extend([run.start..cut, cut..run.end]);
                runs.extend((run.len() <= LONGEST_DOUBTED).then_some(run));
            }
            None => runs.push(run),
        }
    }
    runs
}

/// The cuts that leave enough on both sides.
fn within<'a>(cuts: &'a [usize], run: &Range<usize>) -> &'a [usize] {
    let later = &cuts[cuts.partition_point(|&at| at <= run.start + GAP)..];
    &later[..later.partition_point(|&at| at + GAP < run.end)]
}

/// Where a note sinks into a steady background that then goes on for a second or more.
fn dies_away(powers: &[f32]) -> Option<usize> {
    let median = |powers: &[f32]| {
        let mut powers = powers.to_vec();
        let middle = powers.len() / 2;
        *powers.select_nth_unstable_by(middle, f32::total_cmp).1
    };
    let background = median(&powers[powers.len().checked_sub(SECOND)?..]);
    let last_loud = powers.iter().rposition(|&power| power > 30.0 * background)?;
    let end = last_loud + powers[last_loud..].iter().position(|&power| power < 2.0 * background)?;
    let rest = &powers[end..];
    let is_steady = || median(&rest[..SECOND / 2]) < 1.5 * background;
    (end > GAP && rest.len() >= 3 * SECOND / 2 && is_steady()).then_some(end)
}

/// The run from its first frame above −40 dB of its peak to its last above −60 dB. The frames
/// that the next sound reaches into are left out.
fn audible(run: Range<usize>, powers: &[f32]) -> Option<Range<usize>> {
    let own = powers.get(run.start..run.end.saturating_sub(1))?;
    let peak = highest(own);
    let first = own.iter().position(|&power| power > 1e-4 * peak)?;
    let last = own.iter().rposition(|&power| power > 1e-6 * peak)?;
    (last + 1 - first >= SHORTEST).then(|| (run.start + first).saturating_sub(1)..run.start + last)
}

fn highest(values: &[f32]) -> f32 {
    values.iter().copied().fold(0.0, f32::max)
}

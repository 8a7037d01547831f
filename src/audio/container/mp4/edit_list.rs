//! Which samples of a track are sound, and which the encoder's delay and padding.

use super::boxes::{after_times, descend, entries, time_width};
use crate::audio::bytes::{after, big, find};

/// A tag's count of samples may be off by this much and still be about this track.
const TAG_SLACK: u64 = 4096;

/// The part to keep, in ticks of the track's clock.
#[derive(Clone, Copy, Debug)]
pub(super) enum Edit {
    None,
    Keep {
        delay: u64,
        length: Option<u64>,
    },
    /// Several stretches, or one played at another speed.
    Montage,
}

/// `duration` is that of all the track's packets, or 0 if they lie in fragments.
pub(super) fn parse(movie: &[u8], track: &[u8], clock: u64, duration: u64) -> Edit {
    let listed = descend(track, &[b"edts", b"elst"]).and_then(|list| {
        let movie_clock = after_times(descend(movie, &[b"mvhd"])?)?;
        listed_edit(list, duration, |ticks| ticks.saturating_mul(clock) / movie_clock)
    });
    // A program that converts or trims a file may copy the tag as it was.
    let is_current = |&[delay, padding, length]: &[u64; 3]| {
        let whole = delay.saturating_add(length).saturating_add(padding);
        length > 0 && whole.abs_diff(duration) <= TAG_SLACK
    };
    match (listed, itunes_note(movie).filter(is_current)) {
        (Some(Edit::Montage), _) => Edit::Montage,
        (_, Some([delay, _, length])) => Edit::Keep { delay, length: Some(length) },
        (listed, None) => listed.unwrap_or(Edit::None),
    }
}

/// `ticks` turns the movie's ticks into the track's.
fn listed_edit(list: &[u8], duration: u64, ticks: impl Fn(u64) -> u64) -> Option<Edit> {
    let width = time_width(list);
    // An edit whose start is negative is a pause.
    let edits = entries(list, 2 * width + 4)?.filter(|edit| edit[width] < 0x80);
    let (mut delay, mut edited) = (None, 0_u64);
    for edit in edits {
        let (length, start) = (big(edit, 0, width)?, big(edit, width, width)?);
        let expected = delay.get_or_insert(start).saturating_add(ticks(edited));
        let is_at_speed = matches!(big(edit, 2 * width, 4)?, 0 | 0x1_0000);
        if start.abs_diff(expected) > ticks(1) + 1 || !is_at_speed {
            return Some(Edit::Montage);
        }
        edited = edited.saturating_add(length);
    }
    // The edit's length is in the movie's coarser ticks, so the track's is preferred if they agree.
    let whole = duration.saturating_sub(delay?);
    let is_shortened = edited > 0 && whole > ticks(edited.saturating_add(1));
    let length = if is_shortened { ticks(edited) } else { whole };
    Some(Edit::Keep { delay: delay?, length: (length > 0).then_some(length) })
}

/// Apple's encoders note the delay, the padding and the length as hexadecimal words in a tag.
fn itunes_note(movie: &[u8]) -> Option<[u64; 3]> {
    let tag = after(movie, find(movie, b"iTunSMPB")? + 8);
    let text = String::from_utf8_lossy(descend(tag, &[b"data"])?.get(8..)?);
    let word = |index| u64::from_str_radix(text.split_whitespace().nth(index)?, 16).ok();
    Some([word(1)?, word(2)?, word(3)?])
}

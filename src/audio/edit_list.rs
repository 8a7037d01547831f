//! Which samples of an M4A file are sound, and which the encoder's delay and padding.
//! Symphonia does not say.

use super::source::Source;
use std::io::{self, Read, Seek};

const LARGEST_INDEX: u64 = 64 << 20;

/// The part to keep, in ticks of the track's clock.
#[derive(Clone, Copy, Debug)]
pub(super) struct Edit {
    pub delay: u64,
    pub length: Option<u64>,
    pub ticks_per_second: u64,
}

/// Finds the first sound track's edit, and rewinds.
pub(super) fn read(source: &mut Source) -> io::Result<Option<Edit>> {
    let movie = read_movie(source);
    source.rewind()?;
    Ok(movie.ok().and_then(|movie| parse(&movie)))
}

fn read_movie(source: &mut Source) -> io::Result<Vec<u8>> {
    loop {
        let (size, name) = (u32::from_be_bytes(source.bytes()?), source.bytes::<4>()?);
        let body = match size {
            0 => u64::MAX,
            1 => u64::from_be_bytes(source.bytes()?).saturating_sub(16),
            _ => u64::from(size).saturating_sub(8),
        };
        if &name == b"moov" {
            let mut movie = Vec::new();
            source.take(body.min(LARGEST_INDEX)).read_to_end(&mut movie)?;
            return Ok(movie);
        }
        source.skip(body)?;
    }
}

/// The bodies of the boxes of one name that lie directly in `bytes`.
fn boxes<'a>(mut bytes: &'a [u8], name: &'static [u8]) -> impl Iterator<Item = &'a [u8]> {
    let all = std::iter::from_fn(move || {
        let (whole, rest) = bytes.split_at_checked(integer(bytes, 0, 4)? as usize)?;
        bytes = rest;
        Some((whole.get(4..8)?, whole.get(8..)?))
    });
    all.filter_map(move |(found, body)| (found == name).then_some(body))
}

fn descend<'a>(bytes: &'a [u8], names: &[&'static [u8]]) -> Option<&'a [u8]> {
    names.iter().try_fold(bytes, |bytes, name| boxes(bytes, name).next())
}

fn integer(bytes: &[u8], start: usize, length: usize) -> Option<u64> {
    Some(bytes.get(start..start + length)?.iter().fold(0, |sum, &byte| sum << 8 | u64::from(byte)))
}

/// Version 1 of a box has times of 64 bits.
fn time_width(body: &[u8]) -> usize {
    if body.first() == Some(&1) { 8 } else { 4 }
}

/// The ticks per second and the duration in a movie's or a track's header.
fn clock(header: &[u8]) -> Option<(u64, u64)> {
    let width = time_width(header);
    let rate = integer(header, 4 + 2 * width, 4).filter(|&rate| rate > 0)?;
    Some((rate, integer(header, 8 + 2 * width, width)?))
}

fn parse(movie: &[u8]) -> Option<Edit> {
    let is_sound = |track: &&[u8]| {
        descend(track, &[b"mdia", b"hdlr"]).and_then(|handler| handler.get(8..12)) == Some(b"soun")
    };
    let track = boxes(movie, b"trak").find(is_sound)?;
    let (ticks_per_second, duration) = clock(descend(track, &[b"mdia", b"mdhd"])?)?;
    if let Some((delay, length)) = itunes_note(movie) {
        return Some(Edit { delay, length: Some(length), ticks_per_second });
    }
    let (delay, edited) = first_edit(descend(track, &[b"edts", b"elst"])?)?;
    let (movie_rate, _) = clock(descend(movie, &[b"mvhd"])?)?;
    // The edit's length is in the movie's coarser ticks, so the track's is preferred if they agree.
    let ticks = |movie_ticks: u64| movie_ticks.saturating_mul(ticks_per_second) / movie_rate;
    let whole = duration.saturating_sub(delay);
    let is_shortened = edited > 0 && whole > ticks(edited.saturating_add(1));
    let length = if is_shortened { ticks(edited) } else { whole };
    Some(Edit { delay, length: (length > 0).then_some(length), ticks_per_second })
}

/// The start and the length of the first edit that is not a pause.
fn first_edit(list: &[u8]) -> Option<(u64, u64)> {
    let width = time_width(list);
    let mut entries = list.get(8..)?.chunks_exact(2 * width + 4);
    let entry = entries.find(|entry| entry[width] < 0x80)?;
    Some((integer(entry, width, width)?, integer(entry, 0, width)?))
}

/// Apple's encoders note the delay, the padding and the length as hexadecimal words in a tag.
fn itunes_note(movie: &[u8]) -> Option<(u64, u64)> {
    let name = movie.windows(8).position(|window| window == b"iTunSMPB")?;
    let text = String::from_utf8_lossy(descend(&movie[name + 8..], &[b"data"])?.get(8..)?);
    let word = |index| u64::from_str_radix(text.split_whitespace().nth(index)?, 16).ok();
    Some((word(1)?, word(3).filter(|&length| length > 0)?))
}

//! MP4, M4A and QuickTime, with or without pictures, whole or in fragments.

mod boxes;
mod description;
mod edit_list;
mod packets;

pub(super) use description::elementary_stream;

use super::{
    Event, Events, Opened,
    indexed::{self, Run},
    no_sound_track,
};
use crate::audio::{
    bytes::{after, is_printable},
    codec::Codec,
    fault::damaged,
    source::Source,
};
use crate::formats::npy::invalid;
use boxes::{after_times, descend, named};
use edit_list::Edit;
use std::io;

const LARGEST_INDEX: u64 = 256 << 20;

pub(super) fn open(source: &mut Source, events: &mut Events) -> Opened {
    source.make_seekable()?;
    // A tagger may have put ID3 in front, of which the index knows nothing.
    let origin = source.offset();
    let (movie, is_whole) = read_movie(source)?;
    let unreadable =
        || if is_whole { damaged("index") } else { io::ErrorKind::UnexpectedEof.into() };
    let is_sound = |track: &&[u8]| {
        descend(track, &[b"mdia", b"hdlr"]).is_some_and(|it| after(it, 8).starts_with(b"soun"))
    };
    let tracks: Vec<_> = named(&movie, b"trak").filter(is_sound).collect();
    let &track =
        tracks.first().ok_or_else(|| if is_whole { no_sound_track() } else { unreadable() })?;
    events.extend(Event::other_tracks(tracks.len(), 0));
    let read = || {
        let clock = after_times(descend(track, &[b"mdia", b"mdhd"])?)?;
        let tables = descend(track, &[b"mdia", b"minf", b"stbl"])?;
        let part = description::parse(descend(tables, &[b"stsd"])?, clock)?;
        let runs = packets::in_tables(tables, part.codec.block(part.channels))?;
        Some((part, runs, clock, packets::duration(tables)?))
    };
    let (mut part, mut runs, clock, mut duration) = read().ok_or_else(unreadable)?;
    let mut is_cut = false;
    if descend(&movie, &[b"mvex"]).is_some() {
        let id = descend(track, &[b"tkhd"]).and_then(after_times).ok_or_else(unreadable)?;
        (is_cut, duration) = (!read_fragments(source, origin, &movie, id, &mut runs)?, 0);
    }
    runs.iter_mut().for_each(|run| run.offset = run.offset.saturating_add(origin));
    (part.clock, part.stated) = (Some(clock), (duration > 0).then_some(duration));
    match edit_list::parse(&movie, track, clock, duration) {
        Edit::None => {}
        Edit::Keep { delay, length } => {
            (part.delay, part.stated, part.is_padded) = (Some(delay), length, true);
        }
        Edit::Montage => part.codec = Codec::Foreign("an edit list of several parts".into()),
    }
    indexed::open(part, runs, is_cut, events)
}

/// The name, the header's size and the whole size of the next box, if it looks like one.
fn next_box(source: &mut Source) -> io::Result<Option<([u8; 4], u64, u64)>> {
    let bytes = source.peek(16)?;
    let name = after(bytes, 4).first_chunk().filter(|name| is_printable(*name));
    Ok(name.zip(boxes::sizes(bytes)).map(|(name, (header, size))| (*name, header as u64, size)))
}

/// The body of `moov`, and whether all of it is there.
fn read_movie(source: &mut Source) -> io::Result<(Vec<u8>, bool)> {
    let missing =
        || invalid("the file is cut short, or was never finished: it has no index of its sound");
    let mut trusted = source.offset();
    loop {
        match next_box(source)? {
            Some((name, header, size)) if &name == b"moov" => {
                let is_whole = size == u64::MAX || Some(size) <= source.remaining();
                source.skip(header)?;
                return Ok((source.take_up_to((size - header).min(LARGEST_INDEX))?, is_whole));
            }
            Some((name, _, size)) if &name == b"mdat" && size != u64::MAX => {
                source.skip(size)?;
                trusted = source.offset();
            }
            Some((_, _, size)) => source.skip(size)?,
            // Some box has the wrong size.
            None => {
                source.seek(trusted)?;
                let starts_movie = |bytes: &[u8]| {
                    after(bytes, 4).starts_with(b"moov")
                        && after(bytes, 12).starts_with(b"mvhd")
                        && boxes::sizes(bytes).is_some()
                };
                if !source.search(16, starts_movie)? {
                    return Err(missing());
                }
            }
        }
    }
}

/// Adds the packets of the fragments that follow. False if the file ends within one.
fn read_fragments(
    source: &mut Source,
    origin: u64,
    movie: &[u8],
    id: u64,
    runs: &mut Vec<Run>,
) -> io::Result<bool> {
    while let Some((name, header, size)) = next_box(source)? {
        let start = source.offset();
        if size != u64::MAX && Some(size) > source.remaining() {
            return Ok(!matches!(&name, b"moof" | b"mdat"));
        }
        if &name == b"moof" {
            source.skip(header)?;
            let fragment = source.take_up_to((size - header).min(LARGEST_INDEX))?;
            if packets::in_fragment(&fragment, start - origin, movie, id, runs).is_none() {
                return Ok(false);
            }
        }
        source.seek(start.saturating_add(size))?;
    }
    // Anything may be appended to a file, but a fragment beyond it means damage.
    Ok(!source
        .search(12, |bytes| bytes.starts_with(b"moof") && after(bytes, 8).starts_with(b"mfhd"))?)
}

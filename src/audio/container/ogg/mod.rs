//! Ogg, with Vorbis, Opus or FLAC in it; alone, beside pictures, or joined end to end.

mod page;

use super::{Container, Event, Events, Opened, Part, Time, no_sound_track};
use crate::audio::{bytes::after, codec::Codec, fault::damaged, source::Source};
use page::Page;
use std::io;

#[derive(Default)]
struct Ogg {
    stream: Option<Stream>,
    /// The sound tracks among the streams that began together.
    tracks: usize,
    /// Whether every page of this link so far has begun a stream.
    is_opening: bool,
    has_damage: bool,
    has_pages: bool,
}

/// The stream that is being read.
struct Stream {
    serial: u64,
    /// The number that its next page should have.
    sequence: u32,
    granule: i64,
    begun: Option<Vec<u8>>,
    /// The codec, until its headers are complete.
    awaited: Option<Codec>,
    /// Whether a packet that precedes the sound holds tags or the like.
    is_metadata: fn(&[u8], &Page) -> bool,
    has_sound: bool,
    has_ended: bool,
}

pub(super) fn open() -> Opened {
    Ok(Box::new(Ogg::default()))
}

/// The codec that a stream's first packet announces, if it is one for sound.
fn codec(packet: &[u8]) -> Option<Codec> {
    let is = |mark: &[u8]| packet.starts_with(mark);
    if is(b"\x01vorbis") {
        Some(Codec::Vorbis { identity: packet.into(), setup: Vec::new() })
    } else if is(b"OpusHead") {
        Some(Codec::Opus(packet.into()))
    } else if is(b"\x7FFLAC") {
        Some(Codec::Flac(after(packet, 17).into()))
    } else {
        let names = [(&b"Speex "[..], "Speex"), (b"CELT ", "CELT"), (b"fLaC", "early Ogg FLAC")];
        names.iter().find(|(mark, _)| is(mark)).map(|&(_, name)| Codec::Foreign(name.into()))
    }
}

impl Stream {
    fn read(&mut self, page: &Page, events: &mut Events) -> io::Result<()> {
        let is_next = page.sequence == self.sequence;
        if !is_next {
            self.begun = None;
        }
        self.sequence = page.sequence.wrapping_add(1);
        let mut packets = page.packets(&mut self.begun);
        self.take_headers(page, &mut packets, events)?;
        // Headers end at time 0. What befalls the tags among them is no loss.
        let holds_sound = self.awaited.is_none() && (self.has_sound || !packets.is_empty());
        if !is_next && holds_sound {
            events.push_back(match self.has_sound || page.follows_junk {
                true => Event::Lost(None),
                false => {
                    Event::Warning("it begins in mid-stream, as a recorded broadcast does".into())
                }
            });
        }
        (self.has_sound, self.has_ended) = (holds_sound, page.is_last());
        if !page.is_sound && holds_sound {
            let length = page.granule.checked_sub(self.granule).and_then(|it| it.try_into().ok());
            events.extend([Event::Lost(length.filter(|_| is_next)), Event::Suspect(packets)]);
        } else if !packets.is_empty() {
            let time = match page.granule {
                ..0 => Time::Follows,
                granule if page.is_last() => Time::Last(granule),
                granule => Time::Ends(granule),
            };
            events.push_back(Event::Packets { packets, time, padding: 0 });
        }
        self.granule = if page.granule < 0 { self.granule } else { page.granule };
        Ok(())
    }

    /// Takes the headers out of `packets`, and starts the part once the codec has all that it needs.
    fn take_headers(
        &mut self,
        page: &Page,
        packets: &mut Vec<Vec<u8>>,
        events: &mut Events,
    ) -> io::Result<()> {
        if let Some(Codec::Vorbis { setup, .. }) = &mut self.awaited {
            let found = packets.iter().position(|packet| packet.starts_with(b"\x05vorbis"));
            let Some(place) = found else {
                packets.clear();
                return if page.granule > 0 { Err(damaged("Vorbis setup")) } else { Ok(()) };
            };
            if !page.is_sound {
                return Err(damaged("Vorbis setup"));
            }
            *setup = packets.drain(..=place).next_back().unwrap_or_default();
        }
        events.extend(self.awaited.take().map(|codec| Event::Part(Part::new(codec, 0, 0))));
        if !self.has_sound {
            packets.retain(|packet| !(self.is_metadata)(packet, page));
        }
        Ok(())
    }
}

impl Ogg {
    fn begin_stream(&mut self, page: &Page, events: &mut Events) {
        if !self.is_opening {
            self.end_link(events);
            (self.tracks, self.is_opening) = (0, true);
        }
        let Some(codec) = page.packets(&mut None).first().and_then(|packet| codec(packet)) else {
            return;
        };
        self.tracks += 1;
        if self.tracks == 1 {
            self.stream = Some(Stream {
                serial: page.serial,
                sequence: page.sequence.wrapping_add(1),
                granule: 0,
                begun: None,
                is_metadata: match codec {
                    Codec::Opus(_) => {
                        |packet, page| page.granule <= 0 || packet.starts_with(b"OpusTags")
                    }
                    Codec::Flac(_) => |packet, _| !packet.starts_with(b"\xFF"),
                    _ => |_, _| false,
                },
                awaited: Some(codec),
                has_sound: false,
                has_ended: false,
            });
        }
    }

    fn end_link(&self, events: &mut Events) {
        let is_open = self.stream.as_ref().is_some_and(|stream| !stream.has_ended);
        events.extend(is_open.then_some(Event::Cut));
    }
}

impl Container for Ogg {
    fn advance(&mut self, source: &mut Source, events: &mut Events) -> io::Result<bool> {
        let Some(page) = Page::read(source)? else {
            self.end_link(events);
            return match &self.stream {
                Some(Stream { awaited: None, .. }) => Ok(false),
                None if self.has_damage => Err(damaged("first page")),
                None if self.has_pages => Err(no_sound_track()),
                _ => Err(io::ErrorKind::UnexpectedEof.into()),
            };
        };
        self.has_pages = true;
        self.has_damage |= !page.is_sound || page.follows_junk;
        if page.is_first() && page.is_sound {
            self.begin_stream(&page, events);
            return Ok(true);
        }
        if std::mem::take(&mut self.is_opening) {
            events.extend(Event::other_tracks(self.tracks, 0));
        }
        let Some(stream) = &mut self.stream else { return Ok(true) };
        if page.is_first() && stream.has_ended {
            // The first page of a joined file is damaged, and so all of that file is lost.
            events.push_back(Event::Lost(None));
        }
        // A damaged page that is not the next one shows as a gap in the numbers.
        let is_ours =
            page.serial == stream.serial && (page.is_sound || page.sequence == stream.sequence);
        if is_ours && !page.is_first() {
            stream.read(&page, events)?;
        }
        Ok(true)
    }

    fn may_change(&self) -> bool {
        true
    }
}

//! Compressed formats, through Symphonia.

use super::{
    edit_list,
    pcm::check_frames,
    source::{Container, Source},
    tail::{check_last_page, length_before_tags},
};
use crate::formats::npy::invalid;
use std::{
    io::{self, Read},
    panic::{AssertUnwindSafe, catch_unwind},
};
use symphonia::core::{
    codecs::audio::AudioDecoder,
    errors::Error as Fault,
    formats::{FormatReader, TrackType, probe::Hint},
    io::{MediaSource, MediaSourceStream, ReadOnlySource},
    units::Duration,
};

const UNKNOWN_FORMAT: &str =
    "this is not sound in a known format (WAV, AIFF, FLAC, Ogg Vorbis, MP3, M4A, CAF or .npy)";
/// Lengths in headers may be off by a packet or two without anything being wrong.
const SLACK_FRAMES: u64 = 2304;

pub(super) struct Compressed {
    format: Box<dyn FormatReader>,
    decoder: Box<dyn AudioDecoder>,
    track: u32,
    container: Container,
    pub sample_rate: u32,
    pub channels: usize,
    /// The length that the file claims.
    pub frames: Option<u64>,
    /// The decoded frames that are sound, where the decoder does not trim by itself.
    keep: std::ops::Range<u64>,
    decoded: u64,
    first_block: Option<Vec<Vec<f32>>>,
}

impl Compressed {
    pub fn open(mut source: Source) -> io::Result<Self> {
        let container = source.container();
        let has_edit = container == Container::Mp4 && source.is_seekable();
        let edit = if has_edit { edit_list::read(&mut source)? } else { None };
        if container == Container::Ogg {
            check_last_page(&mut source)?;
        }
        // Given a seekable MP3 with no length, Symphonia guesses one and cuts the sound to it.
        let source: Box<dyn MediaSource> = match container {
            Container::Frames | Container::Unknown => {
                let length = length_before_tags(&mut source)?;
                Box::new(ReadOnlySource::new(source.take(length)))
            }
            _ => Box::new(source),
        };
        let opened = Self::probe(source, container).and_then(|mut this| {
            // Only a decoded packet tells the rate and the channels for certain.
            this.first_block = this.decode_packet()?;
            Ok(this)
        });
        let unknown = |_| invalid(UNKNOWN_FORMAT);
        let mut this =
            if container == Container::Unknown { opened.map_err(unknown) } else { opened }?;
        if let (None, Some(declared)) = (&this.first_block, this.frames) {
            check_frames(declared, 0)?;
        }
        if let Some(edit) = edit {
            let rate = u64::from(this.sample_rate);
            let frames = |ticks: u64| ticks.saturating_mul(rate) / edit.ticks_per_second;
            this.frames = edit.length.map(frames);
            let start = frames(edit.delay);
            this.keep = start..start.saturating_add(this.frames.unwrap_or(u64::MAX));
        }
        Ok(this)
    }

    fn probe(source: Box<dyn MediaSource>, container: Container) -> io::Result<Self> {
        let stream = MediaSourceStream::new(source, Default::default());
        let probe = symphonia::default::get_probe();
        let format =
            guarded(|| probe.probe(&Hint::new(), stream, Default::default(), Default::default()))?;
        let (track, frames, decoder) = open_track(format.as_ref())?;
        Ok(Self {
            format,
            decoder,
            track,
            container,
            sample_rate: 0,
            channels: 0,
            frames,
            keep: 0..u64::MAX,
            decoded: 0,
            first_block: None,
        })
    }

    /// The block may be empty.
    pub fn read_block(&mut self) -> io::Result<Option<Vec<Vec<f32>>>> {
        let block =
            self.first_block.take().map_or_else(|| self.decode_packet(), |b| Ok(Some(b)))?;
        let Some(mut block) = block else {
            let present = self.decoded.saturating_sub(self.keep.start);
            let missed = self.frames.filter(|&frames| present + self.slack() < frames);
            return missed.map_or(Ok(()), |frames| check_frames(frames, present)).map(|()| None);
        };
        let start = self.decoded;
        self.decoded += block[0].len() as u64;
        super::span::crop(&mut block, start, &self.keep);
        Ok(Some(block))
    }

    fn slack(&self) -> u64 {
        if self.container == Container::Flac { 0 } else { SLACK_FRAMES }
    }

    fn decode_packet(&mut self) -> io::Result<Option<Vec<Vec<f32>>>> {
        let mut packet = loop {
            let next = guarded(|| match self.format.next_packet() {
                Err(Fault::ResetRequired) => Ok(Err(())),
                // With a known length, the count of frames tells whether the end came early.
                Err(Fault::IoError(cause))
                    if cause.kind() == io::ErrorKind::UnexpectedEof
                        && (self.frames.is_some() || self.container != Container::Mp4) =>
                {
                    Ok(Ok(None))
                }
                other => other.map(Ok),
            })?;
            match next {
                // Ogg streams that were joined end to end.
                Err(()) => (self.track, _, self.decoder) = open_track(self.format.as_ref())?,
                Ok(None) => return Ok(None),
                Ok(Some(packet)) if packet.track_id == self.track => break packet,
                Ok(Some(_)) => {}
            }
        };
        // MP3 files that were joined go on past the first one's length.
        let is_past =
            |frames| packet.pts.get() > 0 && packet.pts.get() as u64 > frames + SLACK_FRAMES;
        if self.container == Container::Frames && self.frames.is_some_and(is_past) {
            packet.trim_end = Duration::ZERO;
        }
        let mut block = Vec::new();
        let sample_rate = guarded(|| {
            let sound = self.decoder.decode(&packet)?;
            sound.copy_to_vecs_planar::<f32>(&mut block);
            Ok(sound.spec().rate())
        })?;
        if self.channels == 0 {
            (self.sample_rate, self.channels) = (sample_rate, block.len());
        }
        if block.is_empty() || (sample_rate, block.len()) != (self.sample_rate, self.channels) {
            return Err(invalid("the sample rate or the channels change along the file"));
        }
        Ok(Some(block))
    }
}

/// The sound track's number, length and decoder.
fn open_track(format: &dyn FormatReader) -> io::Result<(u32, Option<u64>, Box<dyn AudioDecoder>)> {
    let unsupported = || invalid("it has no sound in a supported codec; convert it to FLAC or WAV");
    let track = format.default_track(TrackType::Audio).ok_or_else(unsupported)?;
    let parameters =
        track.codec_params.as_ref().and_then(|all| all.audio()).ok_or_else(unsupported)?;
    let codecs = symphonia::default::get_codecs();
    let decoder = guarded(|| codecs.make_audio_decoder(parameters, &Default::default()));
    Ok((
        track.id,
        track.num_frames.filter(|&frames| frames > 0),
        decoder.map_err(|_| unsupported())?,
    ))
}

/// One damaged file must not end a batch, even if it makes a decoder panic.
fn guarded<T>(call: impl FnOnce() -> Result<T, Fault>) -> io::Result<T> {
    match catch_unwind(AssertUnwindSafe(call)) {
        Ok(Ok(value)) => Ok(value),
        Ok(Err(Fault::IoError(cause))) => Err(cause),
        Ok(Err(Fault::Unsupported(what))) => {
            Err(invalid(format!("the file is cut short, or of a kind not supported ({what})")))
        }
        Ok(Err(fault)) => Err(invalid(format!("the file is damaged or cut short ({fault})"))),
        Err(_) => Err(invalid("the file is damaged")),
    }
}

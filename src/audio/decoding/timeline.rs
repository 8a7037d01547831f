//! Putting decoded packets at their times: delay and padding are cut off, and what is lost is
//! measured and replaced by silence.

use super::Shape;
use crate::audio::{
    codec::{Block, Codec, Decoder},
    container::{Event, Part, Time},
    fault::{Foreign, cut_short, foreign_track},
    span::crop,
    warnings::Warnings,
};
use std::{collections::VecDeque, io, ops::Range};

/// A jump in a container's times is a pause if it is longer than this, and else jitter.
const SHORTEST_PAUSE_S: f64 = 0.2;
/// Silence is put in for no more samples than this, and so many more for each byte read, so that
/// a damaged time cannot make hours of it.
const SILENT_SAMPLES: (u64, u64) = (1 << 22, 256);

pub(super) enum Piece {
    Sound {
        sample_rate: u32,
        block: Block,
    },
    Silence {
        sample_rate: u32,
        frames: u64,
    },
    /// Sound is missing here. This comes before the silence that stands for it.
    Fault(String),
}

/// A part that is being decoded. Its places count decoded samples, delay included.
struct Playing {
    part: Part,
    decoder: Box<dyn Decoder>,
    keep: Range<u64>,
    place: u64,
    /// The container's time at place 0.
    origin: Option<i64>,
    packets: usize,
    /// The length of the last packet, which is the best guess at that of a damaged one.
    usual: u64,
    /// The samples still to be distrusted after a loss.
    unsettled: u64,
}

/// A loss whose end has not been reached.
#[derive(Default)]
struct Loss {
    frames: u64,
    /// Whether the next packets' time is to say how much more is lost; and if they have none, what
    /// the container made it.
    gap: Option<Option<u64>>,
    is_unmeasured: bool,
}

#[derive(Default)]
pub(super) struct Timeline {
    pub pieces: VecDeque<Piece>,
    pub lost_s: f64,
    playing: Option<Playing>,
    loss: Option<Loss>,
    elapsed_s: f64,
    silent_samples: u64,
    has_paused: bool,
}

impl Playing {
    fn new(part: Part) -> io::Result<Self> {
        let decoder = part.codec.decoder(part.sample_rate, part.channels);
        let decoder = decoder.map_err(|cause| in_track(cause, &part))?;
        let (keep, place, origin, packets, usual, unsettled) = (0..0, 0, None, 0, 1024, 0);
        let mut this = Self { part, decoder, keep, place, origin, packets, usual, unsettled };
        let start = this.part.delay.map_or(this.decoder.traits().delay, |it| this.length(it));
        let length = this.part.stated.filter(|_| this.part.is_padded).map(|it| this.length(it));
        this.keep = start..start.saturating_add(length.unwrap_or(u64::MAX));
        Ok(this)
    }

    fn rate(&self) -> u32 {
        self.decoder.traits().sample_rate
    }

    /// The container's ticks as samples, kept far from overflow.
    fn time(&self, ticks: i64) -> i64 {
        let clock = i128::from(self.part.clock.unwrap_or(self.rate().into()));
        let frames = (i128::from(ticks) * i128::from(self.rate()) + clock / 2).div_euclid(clock);
        frames.clamp(-1 << 56, 1 << 56) as i64
    }

    fn length(&self, ticks: u64) -> u64 {
        self.time(ticks.try_into().unwrap_or(i64::MAX)) as u64
    }

    /// Each packet's sound, or the length of a damaged one.
    fn decode(&mut self, packets: &[Vec<u8>]) -> io::Result<Vec<Result<Block, u64>>> {
        // ADPCM's blocks stand alone, so damage to one costs only that one.
        let block = self.part.codec.block(self.part.channels);
        let block = block.filter(|_| matches!(self.part.codec, Codec::Adpcm(_)));
        let mut decoded = Vec::new();
        for packet in
            packets.iter().flat_map(|it| it.chunks(block.map_or(usize::MAX, |it| it.0 as usize)))
        {
            self.packets += 1;
            let sound = self.decoder.decode(packet).map_err(|cause| in_track(cause, &self.part))?;
            let frames = sound.as_ref().and_then(|sound| sound.first()).map_or(0, Vec::len) as u64;
            self.usual = if frames > 0 { frames } else { block.map_or(self.usual, |it| it.1) };
            decoded.push(sound.filter(|sound| !sound.is_empty()).ok_or(self.usual));
        }
        Ok(decoded)
    }

    /// How far beyond the present place packets of this length start, if their time says.
    fn lead(&mut self, time: Time, frames: u64, follows_loss: bool) -> Option<i64> {
        let start = match time {
            Time::Follows => return None,
            Time::Starts(ticks) | Time::Near(ticks) => self.time(ticks),
            Time::Ends(ticks) | Time::Last(ticks) => self.time(ticks) - frames as i64,
        };
        let starts_at_zero = follows_loss || matches!(time, Time::Last(_));
        if self.origin.is_none() && !starts_at_zero && matches!(time, Time::Ends(_)) {
            // A first page that holds more than its time allows begins with samples to drop.
            self.keep.start += start.min(0).unsigned_abs();
        }
        let origin = self.origin.get_or_insert(if starts_at_zero { 0 } else { start });
        Some(start - *origin - self.place as i64)
    }

    /// The samples lost before packets that lead by so much. `counted` is the container's figure.
    fn gap(&self, time: Time, lead: Option<i64>, counted: Option<u64>) -> Option<u64> {
        let lead = lead.map(|lead| lead.max(0) as u64);
        match time {
            // Its padding is unknown, but is less than a packet. FLAC has none.
            Time::Last(_) if !matches!(self.part.codec, Codec::Flac(_)) => {
                counted.or(lead.map(|lead| lead.next_multiple_of(self.usual)))
            }
            Time::Near(_) => lead.map(|lead| {
                let whole = (lead + self.usual / 2) / self.usual * self.usual;
                if whole.abs_diff(lead) <= u64::from(self.rate()) / 125 { whole } else { lead }
            }),
            _ => lead.or(counted),
        }
    }

    /// Moves on, and gives how many of these samples are to be kept.
    fn pass(&mut self, frames: u64) -> u64 {
        let start = self.place.max(self.keep.start);
        self.place += frames;
        self.place.min(self.keep.end).saturating_sub(start)
    }
}

fn in_track(cause: io::Error, part: &Part) -> io::Error {
    Foreign::of(&cause).map(|it| foreign_track(&it.name, part.track)).unwrap_or(cause)
}

impl Timeline {
    /// Whether the first part's decoder has seen enough to know what it gives.
    pub fn is_sure(&self) -> bool {
        self.playing.as_ref().is_some_and(|playing| {
            let least = usize::from(!matches!(playing.part.codec, Codec::Pcm(_)));
            playing.packets >= playing.decoder.traits().probation.max(least)
        })
    }

    /// The present part's shape, and the length that the file claims for it.
    pub fn shape(&self) -> Option<(Shape, Option<u64>)> {
        let playing = self.playing.as_ref()?;
        let (traits, stated) =
            (playing.decoder.traits(), playing.part.stated.map(|it| playing.length(it)));
        let frames = playing.part.present.or(stated);
        Some((Shape { sample_rate: traits.sample_rate, channels: traits.channels, frames }, stated))
    }

    /// `bytes_read` is how far into the file this is.
    pub fn take(
        &mut self,
        event: Event,
        bytes_read: u64,
        warnings: &mut Warnings,
    ) -> io::Result<()> {
        match (event, &mut self.playing) {
            (Event::Warning(warning), _) => warnings.add(warning),
            (Event::Part(part), _) => {
                self.end_loss();
                self.playing = Some(Playing::new(part)?);
            }
            (Event::Cut, _) => self.cut(),
            (Event::Lost(frames), _) => {
                let gap = &mut self.loss.get_or_insert_default().gap;
                *gap = Some(
                    gap.unwrap_or(Some(0)).zip(frames).and_then(|(one, two)| one.checked_add(two)),
                );
            }
            (Event::Suspect(packets), Some(playing)) => drop(playing.decode(&packets)),
            (Event::Packets { packets, time, padding }, Some(_)) => {
                self.place(&packets, time, padding, bytes_read, warnings)?;
            }
            (_, None) => {}
        }
        Ok(())
    }

    fn place(
        &mut self,
        packets: &[Vec<u8>],
        time: Time,
        padding: u64,
        bytes_read: u64,
        warnings: &mut Warnings,
    ) -> io::Result<()> {
        let Some(mut playing) = self.playing.take() else { return Ok(()) };
        let decoded = playing.decode(packets)?;
        let length = |it: &Result<Block, u64>| {
            it.as_ref().map_or_else(|lost| *lost, |it| it[0].len() as u64)
        };
        let frames: u64 = decoded.iter().map(length).sum();
        let counted = self.loss.as_mut().and_then(|loss| loss.gap.take());
        let lead = playing.lead(time, frames, counted.is_some());
        let channels = playing.decoder.traits().channels as u64;
        let allowed = SILENT_SAMPLES.0 + SILENT_SAMPLES.1 * bytes_read;
        let mut afford = |gap: &u64| {
            let silent = self.silent_samples.saturating_add(gap.saturating_mul(channels));
            (silent <= allowed).then(|| self.silent_samples = silent).is_some()
        };
        let (before, shortest_pause) =
            (playing.place, SHORTEST_PAUSE_S * f64::from(playing.rate()));
        if let Some(counted) = counted {
            match playing.gap(time, lead, counted).filter(&mut afford) {
                // Only bytes that were no sound are lost.
                Some(0) => self.loss = self.loss.take().filter(|loss| loss.frames > 0),
                gap => {
                    self.lose(&mut playing, gap.unwrap_or(0));
                    self.loss.get_or_insert_default().is_unmeasured |= gap.is_none();
                    playing.unsettled = playing.decoder.traits().settling;
                }
            }
        } else if let Some(pause) =
            lead.filter(|&it| it as f64 > shortest_pause).map(|it| it as u64).filter(afford)
        {
            self.pause(&mut playing, pause, warnings);
        }
        match (time, lead, playing.origin) {
            (Time::Last(end), _, Some(origin)) => {
                playing.keep.end = (playing.time(end) - origin).max(0) as u64
            }
            // What is left of the lead is jitter or drift, which must not add up.
            (_, Some(lead), Some(origin)) => {
                playing.origin = Some(origin + lead - (playing.place - before) as i64)
            }
            _ => {}
        }
        let keep_end = playing.keep.end;
        playing.keep.end =
            keep_end.min((playing.place + frames).saturating_sub(playing.length(padding)));
        decoded.into_iter().for_each(|packet| self.give(&mut playing, packet));
        playing.keep.end = keep_end;
        self.playing = Some(playing);
        Ok(())
    }

    fn give(&mut self, playing: &mut Playing, packet: Result<Block, u64>) {
        let mut block = match packet {
            Ok(block) => block,
            Err(frames) => {
                playing.unsettled = playing.decoder.traits().settling;
                return self.lose(playing, frames);
            }
        };
        let (start, frames) = (playing.place, block[0].len() as u64);
        let distrusted = playing.unsettled.min(frames);
        playing.unsettled -= distrusted;
        if distrusted > 0 {
            self.lose(playing, distrusted);
        }
        crop(&mut block, start, &(playing.keep.start.max(playing.place)..playing.keep.end));
        let (kept, sample_rate) = (playing.pass(frames - distrusted), playing.rate());
        if kept > 0 {
            self.close_loss(sample_rate);
            self.elapsed_s += kept as f64 / f64::from(sample_rate);
            self.pieces.push_back(Piece::Sound { sample_rate, block });
        }
    }

    fn lose(&mut self, playing: &mut Playing, frames: u64) {
        self.loss.get_or_insert_default().frames += playing.pass(frames);
    }

    /// A recorder that gets no sound for a while may write none, and only move its clock on.
    fn pause(&mut self, playing: &mut Playing, frames: u64, warnings: &mut Warnings) {
        let (frames, sample_rate) = (playing.pass(frames), playing.rate());
        self.close_loss(sample_rate);
        let (start, length) = (self.elapsed_s, frames as f64 / f64::from(sample_rate));
        if !std::mem::replace(&mut self.has_paused, true) {
            warnings.add(format!(
                "it holds no sound for {length:.3} s from {start:.3} s; any such pause is read as silence"
            ));
        }
        self.elapsed_s += length;
        self.pieces.push_back(Piece::Silence { sample_rate, frames });
    }

    fn close_loss(&mut self, sample_rate: u32) {
        let Some(Loss { frames, gap, is_unmeasured }) = self.loss.take() else { return };
        let (start, length) = (self.elapsed_s, frames as f64 / f64::from(sample_rate));
        (self.elapsed_s, self.lost_s) = (start + length, self.lost_s + length);
        let fault = if is_unmeasured || gap.is_some() {
            format!("an unknown length of sound is damaged or missing at {start:.3} s")
        } else if frames > 0 {
            format!(
                "{length:.3} s of sound are damaged or missing, from {start:.3} s to {:.3} s",
                self.elapsed_s
            )
        } else {
            return;
        };
        self.pieces.extend([Piece::Fault(fault), Piece::Silence { sample_rate, frames }]);
    }

    /// Closes a loss that runs to the end of its part.
    fn end_loss(&mut self) {
        let Some((playing, loss)) = self.playing.as_ref().zip(self.loss.take()) else { return };
        let lost = loss.gap.unwrap_or(Some(0)).map(|gap| loss.frames.saturating_add(gap));
        let (start, rate) = (self.elapsed_s, f64::from(playing.rate()));
        let extent = match lost.filter(|_| !loss.is_unmeasured) {
            Some(0) => return,
            Some(frames) => format!("about {:.3} s of sound are", frames as f64 / rate),
            None => "the rest of the sound is".into(),
        };
        let fault = format!("the file is damaged or cut short at {start:.3} s: {extent} lost");
        self.pieces.push_back(Piece::Fault(fault));
    }

    fn cut(&mut self) {
        let lost = self.loss.take().map_or(0, |loss| loss.frames);
        let counts = self.playing.as_ref().and_then(|playing| {
            let present = playing.place.saturating_sub(playing.keep.start + lost);
            Some((present, playing.length(playing.part.stated?), playing.rate()))
        });
        let fault = match counts {
            // Only padding is missing.
            Some((present, stated, _)) if present >= stated => return,
            Some((present, stated, rate)) => cut_short(present, stated, rate),
            None if self.playing.is_none() => "the file is cut short".into(),
            None => format!("the file is cut short at {:.3} s", self.elapsed_s),
        };
        self.pieces.push_back(Piece::Fault(fault));
    }

    /// Says that the file has ended. True if that gave more pieces.
    pub fn finish(&mut self) -> bool {
        let count = self.pieces.len();
        self.end_loss();
        self.pieces.len() > count
    }
}

//! Reading with our own containers and the codecs that are built in.

use super::{
    Shape,
    conform::Conform,
    timeline::{Piece, Timeline},
};
use crate::audio::{
    ReadOptions, check_stated,
    codec::{Block, Decoder},
    container::{self, Container, Event, Events, Time},
    fault::{cut_short, no_samples, salvageable},
    source::Source,
    warnings::Warnings,
};
use std::io;

const SILENT_SAMPLES_PER_BLOCK: u64 = 1 << 15;
/// Further faults are only counted.
const MOST_FAULTS_TOLD: usize = 8;

pub(in crate::audio) struct BuiltIn {
    /// None once the file has ended.
    container: Option<Box<dyn Container>>,
    events: Events,
    timeline: Timeline,
    conform: Conform,
    shape: Shape,
    salvage: bool,
    faults: usize,
}

impl BuiltIn {
    /// `None` if the format is not known.
    pub fn open(
        source: &mut Source,
        options: &ReadOptions,
        warnings: &mut Warnings,
    ) -> io::Result<Option<Self>> {
        let mut events = Events::new();
        let Some(mut container) = container::open(source, options, &mut events)? else {
            return Ok(None);
        };
        let mut surveyed = None;
        if container.may_change() && source.length().is_some() {
            surveyed = survey(container, std::mem::take(&mut events), source)?;
            source.seek(0)?;
            container = container::open(source, options, &mut events)?.ok_or_else(no_samples)?;
        }
        let (timeline, conform, shape) = Default::default();
        let (container, salvage) = (Some(container), options.salvage);
        let mut this = Self { container, events, timeline, conform, shape, salvage, faults: 0 };
        let started = this.start(source, warnings);
        // A file that is cut short is so whatever its codec.
        this.tell_all_before_sound(warnings)?;
        let (first, stated) = started?;
        if let (Some(present), Some(stated)) = (first.frames, stated)
            && present < stated
            && !salvage
        {
            return Err(salvageable(&cut_short(present, stated, first.sample_rate)));
        }
        this.shape = surveyed.unwrap_or(first);
        check_stated(this.shape.sample_rate, this.shape.channels)?;
        Ok(Some(this))
    }

    /// Reads on until the decoder is sure of the sound. Gives its shape and its stated length.
    fn start(
        &mut self,
        source: &mut Source,
        warnings: &mut Warnings,
    ) -> io::Result<(Shape, Option<u64>)> {
        while !self.timeline.is_sure() && self.advance(source, warnings)? {}
        self.timeline.shape().ok_or_else(no_samples)
    }

    fn tell_all_before_sound(&mut self, warnings: &mut Warnings) -> io::Result<()> {
        while let Some(Piece::Fault(fault)) =
            self.timeline.pieces.pop_front_if(|it| matches!(it, Piece::Fault(_)))
        {
            self.tell(&fault, warnings)?;
        }
        Ok(())
    }

    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// Takes one step. False if there is none left to take.
    fn advance(&mut self, source: &mut Source, warnings: &mut Warnings) -> io::Result<bool> {
        match (self.events.pop_front(), &mut self.container) {
            (Some(event), _) => self.timeline.take(event, source.offset(), warnings)?,
            (None, Some(container)) => {
                if !container.advance(source, &mut self.events)? {
                    self.container = None;
                }
            }
            (None, None) => return Ok(self.timeline.finish()),
        }
        Ok(true)
    }

    fn tell(&mut self, fault: &str, warnings: &mut Warnings) -> io::Result<()> {
        if !self.salvage {
            return Err(salvageable(fault));
        }
        self.faults += 1;
        if self.faults <= MOST_FAULTS_TOLD {
            warnings.add(format!("{fault}; what is there is read"));
        }
        Ok(())
    }

    pub fn read_block(
        &mut self,
        source: &mut Source,
        warnings: &mut Warnings,
    ) -> io::Result<Option<Block>> {
        loop {
            let (sample_rate, block) = match self.timeline.pieces.pop_front() {
                Some(Piece::Sound { sample_rate, block }) => (sample_rate, block),
                Some(Piece::Silence { sample_rate, frames }) => {
                    let given = frames.min(SILENT_SAMPLES_PER_BLOCK / self.shape.channels as u64);
                    if given < frames {
                        let rest = Piece::Silence { sample_rate, frames: frames - given };
                        self.timeline.pieces.push_front(rest);
                    }
                    (sample_rate, vec![vec![0.0; given as usize]; self.shape.channels])
                }
                Some(Piece::Fault(fault)) => {
                    self.tell(&fault, warnings)?;
                    continue;
                }
                None if self.advance(source, warnings)? => continue,
                None => {
                    if let untold @ 1.. =
                        std::mem::take(&mut self.faults).saturating_sub(MOST_FAULTS_TOLD)
                    {
                        let lost = self.timeline.lost_s;
                        warnings.add(format!(
                            "so it is in {untold} more places, for {lost:.3} s in all"
                        ));
                    }
                    // The next file may be able to use its decoder.
                    self.timeline = Timeline::default();
                    return Ok(self.conform.finish());
                }
            };
            return self.conform.apply(block, sample_rate, self.shape, warnings).map(Some);
        }
    }
}

/// Runs through a file without decoding it, for the highest rate and the most channels of its
/// parts, for their length, and for packets that only ffmpeg can read. `events` came of opening it.
fn survey(
    mut container: Box<dyn Container>,
    mut events: Events,
    source: &mut Source,
) -> io::Result<Option<Shape>> {
    let (mut parts, mut goes_on) = (Vec::<Shape>::new(), true);
    let mut last: Option<Box<dyn Decoder>> = None;
    while goes_on {
        // A fault is told when the reading comes to it.
        goes_on = container.advance(source, &mut events).unwrap_or(false);
        for event in events.drain(..) {
            match (event, last.as_mut().zip(parts.last_mut())) {
                (Event::Part(part), _) => {
                    last = part.codec.decoder(part.sample_rate, part.channels).ok();
                    parts.extend(last.as_ref().map(|decoder| decoder.traits()).map(|it| Shape {
                        sample_rate: it.sample_rate,
                        channels: it.channels,
                        frames: part.stated,
                    }));
                }
                (Event::Packets { packets, time, .. }, Some((decoder, part))) => {
                    packets.iter().try_for_each(|packet| decoder.vet(packet))?;
                    if let Time::Ends(end) | Time::Last(end) = time {
                        part.frames = (end as u64).checked_sub(decoder.traits().delay);
                    }
                }
                _ => {}
            }
        }
    }
    let Some(sample_rate) = parts.iter().map(|it| it.sample_rate).max() else { return Ok(None) };
    let channels = parts.iter().map(|it| it.channels).max().unwrap_or(0);
    let frames = parts.iter().try_fold(0_u64, |sum, part| {
        sum.checked_add(part.frames?.checked_mul(sample_rate.into())? / u64::from(part.sample_rate))
    });
    Ok(Some(Shape { sample_rate, channels, frames }))
}

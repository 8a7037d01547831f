//! Vorbis, whose setup is vetted and mended before Symphonia sees it.
//!
//! Symphonia 0.6.1 undoes the channel couplings from first to last, and the specification (4.3.5)
//! from last to first. So the list is turned round in the setup, and Cargo.toml pins that release.

use super::{Block, Decoder, Traits, symphonia::Symphonia};
use crate::audio::{
    bytes::little,
    fault::{damaged, foreign},
};
use std::{cell::Cell, io};
use symphonia::core::codecs::audio::well_known::CODEC_ID_VORBIS;

/// The decoder allocates whatever the codebooks claim. libvorbis's hold under a million values.
const MOST_VALUES: usize = 1 << 23;

thread_local! {
    /// This thread's last decoder, with its headers. Building the codebooks takes longer than
    /// decoding a note, and the files of one encoder and quality have the same.
    static SPARE: Cell<Option<Built>> = const { Cell::new(None) };
}

struct Built {
    headers: [Vec<u8>; 2],
    decoder: Symphonia,
}

pub(super) struct VorbisDecoder {
    /// `None` only while it is dropped.
    built: Option<Built>,
    traits: Traits,
    has_failed: bool,
}

impl VorbisDecoder {
    pub fn new(identity: &[u8], setup: &[u8]) -> io::Result<Self> {
        let mut built = match SPARE.take().filter(|spare| spare.headers == [identity, setup]) {
            Some(spare) => spare,
            None => Built {
                headers: [identity.into(), setup.into()],
                decoder: decoder(identity, setup)?,
            },
        };
        built.decoder.reset();
        Ok(Self { traits: built.decoder.traits, built: Some(built), has_failed: false })
    }
}

impl Decoder for VorbisDecoder {
    fn traits(&self) -> Traits {
        self.traits
    }

    fn decode(&mut self, packet: &[u8]) -> io::Result<Option<Block>> {
        let block = self.built.as_mut().and_then(|built| built.decoder.try_decode(packet, 0).ok());
        self.has_failed |= block.is_none();
        Ok(block)
    }
}

impl Drop for VorbisDecoder {
    fn drop(&mut self) {
        // A damaged packet may have left it in any state. If the thread is ending, it is dropped.
        if !self.has_failed {
            SPARE.try_with(|spare| spare.set(self.built.take())).ok();
        }
    }
}

fn decoder(identity: &[u8], setup: &[u8]) -> io::Result<Symphonia> {
    let unreadable = || damaged("Vorbis setup");
    let identity: &[u8; 30] = identity.first_chunk().ok_or_else(unreadable)?;
    let channels = usize::from(identity[11]);
    if channels > 8 {
        return Err(foreign(format!("Vorbis of {channels} channels")));
    }
    let blocks = [identity[28] & 15, identity[28] >> 4].map(|exponent| 1 << exponent);
    let mut setup = Setup { bytes: setup.into(), bit: 7 * 8 };
    if !setup.mend(channels, blocks).ok_or_else(unreadable)? {
        return Err(foreign(format!("this layout of Vorbis in {channels} channels")));
    }
    let traits = Traits::new(little(identity, 12, 4).unwrap_or(0) as u32, channels);
    let traits = Traits { settling: blocks[1] as u64, ..traits };
    let headers = [&identity[..], &setup.bytes].concat();
    Symphonia::with_setup(CODEC_ID_VORBIS, &headers, traits).ok_or_else(unreadable)
}

/// The setup header, read from the low bits up.
struct Setup {
    bytes: Vec<u8>,
    bit: usize,
}

struct Residue {
    /// Whether its channels are coded as one.
    is_interleaved: bool,
    bins: [usize; 2],
    partition: usize,
    partitions_per_word: usize,
}

/// A residue's number, and the channels that share it.
type Submap = (usize, Vec<usize>);

fn bits_of(value: usize) -> usize {
    (usize::BITS - value.leading_zeros()) as usize
}

impl Setup {
    fn take(&mut self, width: usize) -> Option<usize> {
        let length = (self.bit % 8 + width).div_ceil(8);
        let value =
            little(&self.bytes, self.bit / 8, length)? >> (self.bit % 8) & ((1 << width) - 1);
        self.bit += width;
        Some(value as usize)
    }

    fn put(&mut self, value: usize, width: usize) {
        for place in 0..width {
            let (byte, shift) = (&mut self.bytes[self.bit / 8], self.bit % 8);
            *byte = *byte & !(1 << shift) | ((value >> place & 1) as u8) << shift;
            self.bit += 1;
        }
    }

    /// A count of `width` bits, less one, and then so many items.
    fn list<T>(
        &mut self,
        width: usize,
        mut item: impl FnMut(&mut Self) -> Option<T>,
    ) -> Option<Vec<T>> {
        (0..=self.take(width)?).map(|_| item(self)).collect()
    }

    /// Turns the couplings round. False if Symphonia would still decode wrongly.
    fn mend(&mut self, channels: usize, blocks: [usize; 2]) -> Option<bool> {
        let mut values = 0;
        let dimensions = self.list(8, |setup| setup.codebook(&mut values))?;
        self.list(6, |setup| setup.take(16))?;
        self.list(6, Self::floor)?;
        let residues = self.list(6, |setup| setup.residue(&dimensions))?;
        let mappings = self.list(6, |setup| setup.mapping(channels))?;
        let modes =
            self.list(6, |setup| Some((setup.take(1)?, setup.take(32)?, setup.take(8)?)))?;
        for (is_long, _, mapping) in modes {
            for (residue, sharing) in mappings.get(mapping)? {
                let residue = residues.get(*residue)?;
                let [first, end] = residue.bins.map(|bin| bin.min(blocks[is_long] / 2));
                let partitions = end.checked_sub(first)? / residue.partition;
                let is_right = match (residue.is_interleaved, &sharing[..]) {
                    // It takes a pair's second channel from the wrong place.
                    (true, [first, _]) => *first == 0,
                    // The spare classes of a channel's last word overwrite the next channel's first.
                    (false, [_, _, ..]) => {
                        partitions.checked_rem(residue.partitions_per_word)? == 0
                    }
                    _ => true,
                };
                if !is_right {
                    return Some(false);
                }
            }
        }
        Some(true)
    }

    /// Gives its dimensions.
    fn codebook(&mut self, values: &mut usize) -> Option<usize> {
        let (_, dimensions, entries) = (self.take(24)?, self.take(16)?, self.take(24)?);
        *values = values
            .checked_add(entries.checked_mul(dimensions.max(1))?)
            .filter(|&it| it <= MOST_VALUES)?;
        if self.take(1)? == 1 {
            let (mut left, _) = (entries, self.take(5)?);
            while left > 0 {
                left = left.checked_sub(self.take(bits_of(left))?)?;
            }
        } else {
            let is_sparse = self.take(1)? == 1;
            for _ in 0..entries {
                self.bit += if !is_sparse || self.take(1)? == 1 { 5 } else { 0 };
            }
        }
        let fits =
            |root: &usize| root.checked_pow(dimensions as u32).is_some_and(|it| it <= entries);
        let stored = match self.take(4)? {
            0 => return Some(dimensions),
            1 => (1..=entries).take_while(fits).count(),
            _ => entries * dimensions,
        };
        self.bit += 64;
        self.bit += (self.take(4)? + 1) * stored + 1;
        Some(dimensions)
    }

    fn floor(&mut self) -> Option<()> {
        if self.take(16)? == 0 {
            self.bit += 54;
            return self.list(4, |setup| setup.take(8)).map(drop);
        }
        let partitions: Vec<_> = (0..self.take(5)?).map(|_| self.take(4)).collect::<Option<_>>()?;
        let class = |_| {
            let (dimensions, subclasses) = (self.take(3)? + 1, self.take(2)?);
            self.bit += 8 * (subclasses.min(1) + (1 << subclasses));
            Some(dimensions)
        };
        let classes = partitions.iter().max().map_or(0, |last| last + 1);
        let dimensions: Vec<_> = (0..classes).map(class).collect::<Option<_>>()?;
        let (_, width) = (self.take(2)?, self.take(4)?);
        let points: usize = partitions.iter().map(|&class| dimensions[class]).sum();
        // The first point, at 0, is implied. Symphonia divides by zero if another lies there too.
        (0..points).try_for_each(|_| self.take(width).filter(|&place| place > 0).map(drop))
    }

    fn residue(&mut self, dimensions: &[usize]) -> Option<Residue> {
        let (is_interleaved, bins) = (self.take(16)? == 2, [self.take(24)?, self.take(24)?]);
        let (partition, classes, book) = (self.take(24)? + 1, self.take(6)? + 1, self.take(8)?);
        let mut books = 0;
        for _ in 0..classes {
            let (low, high_bits) = (self.take(3)?, 5 * self.take(1)?);
            books += (low.count_ones() + self.take(high_bits)?.count_ones()) as usize;
        }
        self.bit += 8 * books;
        Some(Residue {
            is_interleaved,
            bins,
            partition,
            partitions_per_word: *dimensions.get(book)?,
        })
    }

    fn mapping(&mut self, channels: usize) -> Option<Vec<Submap>> {
        self.bit += 16;
        let submaps = if self.take(1)? == 1 { self.take(4)? + 1 } else { 1 };
        if self.take(1)? == 1 {
            let width = 2 * bits_of(channels.checked_sub(1)?);
            let couplings = self.list(8, |setup| setup.take(width))?;
            self.bit -= width * couplings.len();
            couplings.iter().rev().for_each(|&pair| self.put(pair, width));
        }
        self.bit += 2;
        let width = if submaps > 1 { 4 } else { 0 };
        let owners: Vec<_> = (0..channels).map(|_| self.take(width)).collect::<Option<_>>()?;
        let submap = |index| {
            let sharing = (0..channels).filter(|&channel| owners[channel] == index).collect();
            Some((self.take(24)? >> 16, sharing))
        };
        (0..submaps).map(submap).collect()
    }
}

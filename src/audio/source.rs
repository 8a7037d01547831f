//! The bytes of a recording, and what their beginning says of its format.

use std::{
    fs::File,
    io::{self, Cursor, Read, Seek, SeekFrom},
    path::Path,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
};
use symphonia::core::io::{MediaSource, ReadOnlySource};

const MAGIC_BYTES: u64 = 12;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Container {
    Wav,
    Aiff,
    Npy,
    Mp4,
    Ogg,
    Flac,
    Caf,
    /// Tags or MPEG frames, with no container around them.
    Frames,
    Unknown,
}

impl Container {
    pub fn of(magic: &[u8]) -> Self {
        let part = |start: usize| magic.get(start..start + 4).unwrap_or_default();
        match (part(0), part(4), part(8)) {
            (b"RIFF" | b"RIFX" | b"RF64" | b"BW64", _, b"WAVE") => Self::Wav,
            (b"FORM", _, b"AIFF" | b"AIFC") => Self::Aiff,
            (b"\x93NUM", ..) => Self::Npy,
            (_, b"ftyp", _) => Self::Mp4,
            (b"OggS", ..) => Self::Ogg,
            (b"fLaC", ..) => Self::Flac,
            (b"caff", ..) => Self::Caf,
            ([b'I', b'D', b'3', 2..=4], ..) => Self::Frames,
            // The sync word with layer III. A looser test would take UTF-16 text for sound.
            ([0xFF, second, ..], ..) if second & 0xE6 == 0xE2 => Self::Frames,
            _ => Self::Unknown,
        }
    }
}

/// Whether a file whose name says nothing begins as a recording does.
pub(crate) fn looks_like_sound(path: &Path) -> bool {
    Source::open(path).is_ok_and(|source| match source.container() {
        // The same container holds photographs and films.
        Container::Mp4 => matches!(source.magic.get_ref().get(8..), Some(b"M4A " | b"M4B ")),
        Container::Npy | Container::Unknown => false,
        _ => true,
    })
}

/// How far a [`Source`] has been read, for whoever no longer holds it.
#[derive(Clone)]
pub(super) struct Position {
    bytes: Arc<AtomicU64>,
    length: Option<u64>,
}

impl Position {
    pub fn fraction(&self) -> Option<f64> {
        Some((self.bytes.load(Ordering::Relaxed) as f64 / self.length?.max(1) as f64).min(1.0))
    }
}

/// A file, a pipe or memory, whose first bytes can be seen without being used up.
pub(super) struct Source {
    magic: Cursor<Vec<u8>>,
    rest: Box<dyn MediaSource>,
    position: Position,
}

impl Source {
    /// `-` is standard input.
    pub fn open(path: &Path) -> io::Result<Self> {
        if path == Path::new("-") {
            return Self::new(Box::new(ReadOnlySource::new(io::stdin())));
        }
        Self::new(Box::new(File::open(path)?))
    }

    pub fn new(mut rest: Box<dyn MediaSource>) -> io::Result<Self> {
        let mut magic = Vec::new();
        rest.by_ref().take(MAGIC_BYTES).read_to_end(&mut magic)?;
        let length = rest.byte_len().filter(|_| rest.is_seekable());
        let position = Position { bytes: Arc::default(), length };
        Ok(Self { magic: Cursor::new(magic), rest, position })
    }

    pub fn is_empty(&self) -> bool {
        self.magic.get_ref().is_empty()
    }

    pub fn container(&self) -> Container {
        Container::of(self.magic.get_ref())
    }

    pub fn position(&self) -> Position {
        self.position.clone()
    }

    pub fn offset(&self) -> u64 {
        self.position.bytes.load(Ordering::Relaxed)
    }

    /// The bytes left, unless this is a pipe.
    pub fn remaining(&self) -> Option<u64> {
        Some(self.position.length?.saturating_sub(self.offset()))
    }

    pub fn skip(&mut self, bytes: u64) -> io::Result<()> {
        match self.remaining() {
            Some(left) => self.seek(SeekFrom::Start(self.offset() + bytes.min(left))).map(drop),
            None => io::copy(&mut self.take(bytes), &mut io::sink()).map(drop),
        }
    }

    pub fn bytes<const COUNT: usize>(&mut self) -> io::Result<[u8; COUNT]> {
        let mut bytes = [0; COUNT];
        self.read_exact(&mut bytes).map(|()| bytes)
    }

    /// The first `COUNT` bytes of a chunk, filled up with zeros; the rest is skipped.
    pub fn chunk<const COUNT: usize>(&mut self, size: u64) -> io::Result<[u8; COUNT]> {
        let (mut bytes, wanted) = ([0; COUNT], size.min(COUNT as u64));
        self.read_exact(&mut bytes[..wanted as usize])?;
        self.skip(size - wanted).map(|()| bytes)
    }

    /// The next chunk's name and size. A chunk of odd size should be followed by a zero, which
    /// some programs leave out.
    pub fn chunk_header(&mut self) -> io::Result<([u8; 4], [u8; 4])> {
        let mut name = self.bytes::<4>()?;
        if name[0] == 0 {
            name = [name[1], name[2], name[3], self.bytes::<1>()?[0]];
        }
        Ok((name, self.bytes()?))
    }
}

impl Read for Source {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = match self.magic.read(buffer)? {
            0 => self.rest.read(buffer)?,
            count => count,
        };
        self.position.bytes.fetch_add(count as u64, Ordering::Relaxed);
        Ok(count)
    }
}

impl Seek for Source {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        let reached = self.rest.seek(match target {
            SeekFrom::Current(step) => SeekFrom::Start(self.offset().saturating_add_signed(step)),
            other => other,
        })?;
        self.magic.set_position(MAGIC_BYTES);
        self.position.bytes.store(reached, Ordering::Relaxed);
        Ok(reached)
    }
}

impl MediaSource for Source {
    fn is_seekable(&self) -> bool {
        self.position.length.is_some()
    }

    fn byte_len(&self) -> Option<u64> {
        self.position.length
    }
}

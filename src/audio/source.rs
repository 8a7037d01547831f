//! The bytes of a recording.

use std::{
    fs::File,
    io::{self, Cursor, Read, Seek, SeekFrom, Write},
    path::{Path, PathBuf},
};
use tempfile::{NamedTempFile, TempPath};

const BYTES_PER_READ: usize = 1 << 15;
/// So much of a pipe's beginning is remembered, for its headers to be read again.
const MOST_KEPT: usize = 32 << 20;

trait Seekable: Read + Seek + Send + Sync {}
impl<T: Read + Seek + Send + Sync> Seekable for T {}

enum Input {
    Seekable(Box<dyn Seekable>),
    Pipe(Box<dyn Read + Send + Sync>),
}

/// A file, a pipe or memory, whose next bytes can be seen without being used up.
pub(super) struct Source {
    input: Input,
    buffer: Vec<u8>,
    /// The offset of the buffer's first byte.
    start: u64,
    /// The bytes of the buffer that are used up.
    used: usize,
    /// Unknown in a pipe.
    length: Option<u64>,
    /// Nothing is read from here on.
    end: u64,
    keeps_beginning: bool,
    path: Option<PathBuf>,
    copy: Option<TempPath>,
}

impl Source {
    /// `-` is standard input.
    pub fn open(path: &Path) -> io::Result<Self> {
        if path == Path::new("-") {
            return Ok(Self::pipe(io::stdin()));
        }
        let file = File::open(path)?;
        let metadata = file.metadata()?;
        if !metadata.is_file() {
            return Ok(Self::pipe(file));
        }
        let source = Self::new(Input::Seekable(Box::new(file)), Some(metadata.len()));
        Ok(Self { path: Some(path.to_owned()), ..source })
    }

    pub fn memory(bytes: Vec<u8>) -> Self {
        let length = bytes.len() as u64;
        Self::new(Input::Seekable(Box::new(Cursor::new(bytes))), Some(length))
    }

    pub fn pipe(input: impl Read + Send + Sync + 'static) -> Self {
        Self::new(Input::Pipe(Box::new(input)), None)
    }

    fn new(input: Input, length: Option<u64>) -> Self {
        let (buffer, end, keeps_beginning) = (Vec::new(), u64::MAX, length.is_none());
        let (start, used, path, copy) = (0, 0, None, None);
        Self { input, buffer, start, used, length, end, keeps_beginning, path, copy }
    }

    pub fn offset(&self) -> u64 {
        self.start + self.used as u64
    }

    /// The bytes in all, unless this is a pipe.
    pub fn length(&self) -> Option<u64> {
        self.length
    }

    /// The bytes left, unless this is a pipe.
    pub fn remaining(&self) -> Option<u64> {
        Some(self.length?.min(self.end).saturating_sub(self.offset()))
    }

    /// Hides all that follows the next `bytes`.
    pub fn limit(&mut self, bytes: u64) {
        self.end = self.offset().saturating_add(bytes);
    }

    /// Says that the headers will not be needed again.
    pub fn forget_beginning(&mut self) {
        self.keeps_beginning = false;
    }

    /// The next bytes: `count` or more, unless the end comes first.
    pub fn peek(&mut self, count: usize) -> io::Result<&[u8]> {
        let allowed = self.end.saturating_sub(self.offset()).min(usize::MAX as u64) as usize;
        while self.buffer.len() - self.used < count.min(allowed) && self.fill()? > 0 {}
        let bytes = &self.buffer[self.used..];
        Ok(&bytes[..bytes.len().min(allowed)])
    }

    fn fill(&mut self) -> io::Result<usize> {
        self.keeps_beginning &= self.used < MOST_KEPT;
        if !self.keeps_beginning && self.used >= self.buffer.len() / 2 {
            self.start += self.buffer.drain(..self.used).len() as u64;
            self.used = 0;
        }
        let mut block = [0; BYTES_PER_READ];
        loop {
            match self.reader().read(&mut block) {
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
                count => return count.inspect(|&count| self.buffer.extend(&block[..count])),
            }
        }
    }

    fn reader(&mut self) -> &mut dyn Read {
        match &mut self.input {
            Input::Seekable(input) => input,
            Input::Pipe(input) => input,
        }
    }

    /// The next `count` bytes, or those that there are: memory grows with what is really read.
    pub fn take_up_to(&mut self, count: u64) -> io::Result<Vec<u8>> {
        let count = count.min(self.end.saturating_sub(self.offset()));
        let buffered = self.buffer.len() - self.used;
        if self.keeps_beginning || count < (buffered + BYTES_PER_READ / 2) as u64 {
            let count = usize::try_from(count).unwrap_or(usize::MAX);
            let bytes = self.peek(count)?;
            let bytes = bytes[..count.min(bytes.len())].to_vec();
            self.used += bytes.len();
            return Ok(bytes);
        }
        let mut bytes = Vec::with_capacity(count.min(self.remaining().unwrap_or(1 << 18)) as usize);
        bytes.extend(&self.buffer[self.used..]);
        self.reader().take(count - buffered as u64).read_to_end(&mut bytes)?;
        self.restart_at(self.offset() + bytes.len() as u64);
        Ok(bytes)
    }

    /// The next `count` bytes, all of which must be there.
    pub fn take_exactly(&mut self, count: u64) -> io::Result<Vec<u8>> {
        let bytes = self.take_up_to(count)?;
        if bytes.len() as u64 == count {
            Ok(bytes)
        } else {
            Err(io::ErrorKind::UnexpectedEof.into())
        }
    }

    /// The first `COUNT` bytes of a chunk, filled up with zeros; the rest is skipped.
    pub fn chunk<const COUNT: usize>(&mut self, size: u64) -> io::Result<[u8; COUNT]> {
        let (mut bytes, wanted) = ([0; COUNT], size.min(COUNT as u64));
        self.read_exact(&mut bytes[..wanted as usize])?;
        self.skip(size - wanted).map(|()| bytes)
    }

    /// Stops at the end.
    pub fn skip(&mut self, bytes: u64) -> io::Result<()> {
        self.seek(self.offset().saturating_add(bytes))
    }

    /// Stops at the end. A pipe goes back only as far as it remembers.
    pub fn seek(&mut self, offset: u64) -> io::Result<()> {
        let offset = offset.min(self.length.unwrap_or(u64::MAX));
        loop {
            if (self.start..=self.start + self.buffer.len() as u64).contains(&offset) {
                self.used = (offset - self.start) as usize;
                return Ok(());
            }
            if let Input::Seekable(input) = &mut self.input {
                return input.seek(SeekFrom::Start(offset)).map(|offset| self.restart_at(offset));
            }
            if offset < self.start {
                return Err(io::Error::other("this file cannot be read from a pipe"));
            }
            self.used = self.buffer.len();
            if self.fill()? == 0 {
                return Ok(());
            }
        }
    }

    fn restart_at(&mut self, offset: u64) {
        self.buffer.clear();
        (self.start, self.used) = (offset, 0);
    }

    /// Goes on to the first place that `is_found` accepts, or else to the end. It is shown
    /// `width` bytes or more, unless the end comes first.
    pub fn search(
        &mut self,
        width: usize,
        mut is_found: impl FnMut(&[u8]) -> bool,
    ) -> io::Result<bool> {
        loop {
            let bytes = self.peek(width)?;
            let is_last = bytes.len() < width;
            let places = if is_last { bytes.len() } else { bytes.len() + 1 - width };
            let found = (0..places).find(|&place| is_found(&bytes[place..]));
            self.used += found.unwrap_or(places);
            if found.is_some() || is_last {
                return Ok(found.is_some());
            }
        }
    }

    /// Makes this a file on disk, by copying all of it there if it is not one. Gives its path.
    pub fn store(&mut self) -> io::Result<PathBuf> {
        if let Some(path) = &self.path {
            return Ok(path.clone());
        }
        let (offset, mut copy) = (self.offset(), NamedTempFile::with_prefix("timbrel-")?);
        self.end = u64::MAX;
        self.seek(0)?;
        self.forget_beginning();
        let length = io::copy(self, &mut copy)?;
        copy.flush()?;
        let (file, copy) = copy.into_parts();
        let path = copy.to_path_buf();
        *self = Self::new(Input::Seekable(Box::new(file)), Some(length));
        (self.path, self.copy, self.start) = (Some(path.clone()), Some(copy), length);
        self.seek(offset).map(|()| path)
    }

    /// Copies a pipe to disk, for a container that must be read out of order.
    pub fn make_seekable(&mut self) -> io::Result<()> {
        if self.length.is_none() { self.store().map(drop) } else { Ok(()) }
    }
}

impl Read for Source {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.peek(1)?.read(buffer)?;
        self.used += count;
        Ok(count)
    }
}

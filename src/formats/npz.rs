//! NumPy's `.npz` archives, which hold every stored format of this crate. None needs pickle.

use super::{
    AtomicFile,
    npy::{self, Array, Element},
};
use crate::{Error, Result};
use serde::{Serialize, de::DeserializeOwned};
use serde_json::Value;
use std::{
    fs::File,
    io::{self, BufReader, Read, Seek, SeekFrom, Write},
    path::{Path, PathBuf},
};
use zip::{CompressionMethod, ZipArchive, ZipWriter, result::ZipError, write::SimpleFileOptions};

const VERSION_KEY: &str = "format_version";

/// Writes an archive atomically: nothing appears until [`commit`](Self::commit).
pub struct NpzWriter {
    path: PathBuf,
    archive: ZipWriter<Fused>,
}

impl NpzWriter {
    /// Starts an archive, making the folders above it.
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        let file = Fused { file: AtomicFile::create(&path)?, failed: None, position: 0 };
        Ok(Self { path: path.as_ref().into(), archive: ZipWriter::new(file) })
    }

    /// Adds an array whose last axis runs fastest. An empty shape makes a scalar.
    pub fn array<T: Element>(&mut self, name: &str, shape: &[usize], values: &[T]) -> Result<()> {
        npy::check_shape(shape, values.len())?;
        self.begin_array::<T>(name, shape)?;
        self.append(values)
    }

    /// Adds an array of one axis.
    pub fn vector<T: Element>(&mut self, name: &str, values: &[T]) -> Result<()> {
        self.array(name, &[values.len()], values)
    }

    /// Adds a vector of strings.
    pub fn strings<S: AsRef<str>>(&mut self, name: &str, strings: &[S]) -> Result<()> {
        self.unicode(name, &[strings.len()], strings)
    }

    /// Adds one string, which Python reads with `str(archive[name])`.
    pub fn text(&mut self, name: &str, text: &str) -> Result<()> {
        self.unicode(name, &[], &[text])
    }

    /// Adds a struct or a map as JSON text, with `version` in a field named `format_version`.
    pub fn json<T: Serialize>(&mut self, name: &str, version: u32, value: &T) -> Result<()> {
        let Ok(Value::Object(mut fields)) = serde_json::to_value(value) else {
            return Err(Error::file(&self.path, format!("`{name}` is not a JSON object")));
        };
        fields.insert(VERSION_KEY.into(), version.into());
        self.text(name, &Value::Object(fields).to_string())
    }

    /// Puts the archive on disk and gives it its name.
    pub fn commit(self) -> Result<()> {
        self.finish()?.commit()
    }

    pub(super) fn finish(self) -> Result<AtomicFile> {
        let fused = self.archive.finish().map_err(|cause| Error::io(&self.path, cause.into()))?;
        fused.failed.map_or(Ok(fused.file), |cause| Err(Error::io(&self.path, cause)))
    }

    /// Starts an array whose values [`append`](Self::append) must then supply, all of them.
    pub(crate) fn begin_array<T: Element>(&mut self, name: &str, shape: &[usize]) -> Result<()> {
        let bytes = shape.iter().product::<usize>() * size_of::<T>();
        self.begin(name, &npy::header_for::<T>(shape), bytes)
    }

    pub(crate) fn append<T: Element>(&mut self, values: &[T]) -> Result<()> {
        let written = self.archive.write_all(bytemuck::cast_slice(values));
        written.map_err(|cause| Error::io(&self.path, cause))
    }

    fn begin(&mut self, name: &str, header: &[u8], bytes: usize) -> Result<()> {
        let options = SimpleFileOptions::default()
            .compression_method(CompressionMethod::Stored)
            .large_file(bytes >= 1 << 31);
        let started = self.archive.start_file(format!("{name}.npy"), options);
        started.map_err(|cause| Error::io(&self.path, cause.into()))?;
        self.append(header)
    }

    fn unicode<S: AsRef<str>>(&mut self, name: &str, shape: &[usize], strings: &[S]) -> Result<()> {
        let lengths = strings.iter().map(|string| string.as_ref().chars().count());
        let width = lengths.max().unwrap_or(0).max(1);
        self.begin(name, &npy::header_bytes('U', width, shape), 4 * width * strings.len())?;
        strings.iter().try_for_each(|string| {
            let mut codes: Vec<u32> = string.as_ref().chars().map(u32::from).collect();
            codes.resize(width, 0);
            self.append(&codes)
        })
    }
}

/// Keeps the first failure for the commit, and discards what follows. A `ZipWriter` that sees a
/// failure tries again when dropped, and prints its own complaint.
struct Fused {
    file: AtomicFile,
    failed: Option<io::Error>,
    position: u64,
}

impl Fused {
    fn attempt(&mut self, action: impl FnOnce(&mut AtomicFile) -> io::Result<()>) {
        if self.failed.is_none() {
            self.failed = action(&mut self.file).err();
        }
    }
}

impl Write for Fused {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.attempt(|file| file.write_all(bytes));
        self.position += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.attempt(AtomicFile::flush);
        Ok(())
    }
}

impl Seek for Fused {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        let mut position = match target {
            SeekFrom::Start(position) => position,
            SeekFrom::Current(step) | SeekFrom::End(step) => {
                self.position.saturating_add_signed(step)
            }
        };
        if target != SeekFrom::Current(0) {
            self.attempt(|file| file.seek(target).map(|reached| position = reached));
        }
        self.position = position;
        Ok(position)
    }
}

/// Reads an archive, compressed or not, one member at a time.
#[derive(Debug)]
pub struct NpzReader {
    path: PathBuf,
    archive: ZipArchive<BufReader<File>>,
}

impl NpzReader {
    /// Reads the archive's list of members.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let file = File::open(path).map_err(|cause| Error::io(path, cause))?;
        let archive = ZipArchive::new(BufReader::new(file))
            .map_err(|_| Error::file(path, "this is not an .npz archive, or it is cut short"))?;
        Ok(Self { path: path.into(), archive })
    }

    /// The file being read.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Whether there is such a member.
    pub fn has(&self, name: &str) -> bool {
        self.archive.index_for_name(&format!("{name}.npy")).is_some()
    }

    /// Reads an array of numbers, converting them to `T`. Floats never become integers.
    pub fn array<T: Element>(&mut self, name: &str) -> Result<Array<T>> {
        self.member(name, |mut input| npy::read_array(&mut input))
    }

    /// Reads an array's values, whatever its shape.
    pub fn vector<T: Element>(&mut self, name: &str) -> Result<Vec<T>> {
        Ok(self.array(name)?.values)
    }

    /// Reads an array of strings.
    pub fn strings(&mut self, name: &str) -> Result<Vec<String>> {
        self.member(name, |mut input| npy::read_strings(&mut input))
    }

    /// Reads one string.
    pub fn text(&mut self, name: &str) -> Result<String> {
        let single = <[String; 1]>::try_from(self.strings(name)?);
        let [text] = single.map_err(|_| self.fault(name, "it is not one string"))?;
        Ok(text)
    }

    /// Reads what [`NpzWriter::json`] wrote, refusing a version above `newest`.
    pub fn json<T: DeserializeOwned>(&mut self, name: &str, newest: u32) -> Result<T> {
        let text = self.text(name)?;
        let mut fields: serde_json::Map<String, Value> =
            serde_json::from_str(&text).map_err(|cause| self.fault(name, cause))?;
        let version = fields.remove(VERSION_KEY).and_then(|version| version.as_u64());
        let version = version.ok_or_else(|| self.fault(name, "it has no format version"))?;
        if version > u64::from(newest) {
            let cause = format!(
                "its format is version {version}, newer than the {newest} that this timbrel \
                 reads; upgrade timbrel"
            );
            return Err(Error::file(&self.path, cause));
        }
        serde_json::from_value(Value::Object(fields)).map_err(|cause| self.fault(name, cause))
    }

    fn member<T>(
        &mut self,
        name: &str,
        read: impl FnOnce(&mut dyn Read) -> io::Result<T>,
    ) -> Result<T> {
        let outcome = match self.archive.by_name(&format!("{name}.npy")) {
            Err(ZipError::FileNotFound) => Err(npy::invalid("the file has no such array")),
            Err(cause) => Err(cause.into()),
            // The checksum is only tested by a read at the member's end.
            Ok(mut input) => read(&mut input).and_then(|value| input.read(&mut [0]).map(|_| value)),
        };
        outcome.map_err(|cause| self.fault(name, cause))
    }

    fn fault(&self, name: &str, cause: impl std::fmt::Display) -> Error {
        Error::file(&self.path, format!("cannot read `{name}`: {cause}"))
    }
}

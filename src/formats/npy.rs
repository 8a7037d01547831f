//! NumPy's `.npy` arrays.

use super::AtomicFile;
use crate::{Error, Result};
use std::{
    fs::File,
    io::{self, BufReader, Read, Write},
    path::Path,
};

pub(crate) const MAGIC: &[u8] = b"\x93NUMPY";
const LONGEST_HEADER: usize = 1 << 16;
const ITEMS_PER_BLOCK: usize = 1 << 14;

/// A number that arrays can hold: `f32`, `f64`, `i32`, `i64`, `u8`, `u32` or `u64`.
pub trait Element: sealed::Element {}

mod sealed {
    pub trait Element: bytemuck::Pod {
        /// NumPy's letter for the kind of number.
        const KIND: char;
        fn from_float(value: f64) -> Option<Self>;
        fn from_integer(value: i128) -> Option<Self>;
    }
}

macro_rules! element {
    ($($number:ty),+: $kind:literal, $from_float:expr, $from_integer:expr) => {$(
        impl Element for $number {}
        impl sealed::Element for $number {
            const KIND: char = $kind;
            fn from_float(value: f64) -> Option<Self> {
                $from_float(value)
            }
            fn from_integer(value: i128) -> Option<Self> {
                $from_integer(value)
            }
        }
    )+};
}
element!(f32, f64: 'f', |value| Some(value as Self), |value| Some(value as Self));
element!(i32, i64: 'i', |_| None, |value| Self::try_from(value).ok());
element!(u8, u32, u64: 'u', |_| None, |value| Self::try_from(value).ok());

/// An array in memory.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Array<T> {
    /// The length of each axis.
    pub shape: Vec<usize>,
    /// The values, with the last axis running fastest.
    pub values: Vec<T>,
}

/// What precedes an array's data.
#[derive(Debug)]
pub(crate) struct Header {
    pub kind: char,
    /// Bytes per number, or characters per string.
    pub width: usize,
    pub big_endian: bool,
    pub fortran_order: bool,
    pub shape: Vec<usize>,
    pub items: usize,
}

pub(crate) fn invalid(cause: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, cause.into())
}

impl Header {
    pub fn read(input: &mut impl Read) -> io::Result<Self> {
        let mut opening = [0; 8];
        input.read_exact(&mut opening)?;
        if !opening.starts_with(MAGIC) || !(1..=3).contains(&opening[6]) {
            return Err(invalid("this is not a NumPy array of version 1 to 3"));
        }
        let mut length = [0; 4];
        input.read_exact(&mut length[..if opening[6] == 1 { 2 } else { 4 }])?;
        let mut text = vec![0; (u32::from_le_bytes(length) as usize).min(LONGEST_HEADER)];
        input.read_exact(&mut text)?;
        let header = Self::parse(&String::from_utf8_lossy(&text));
        header
            .filter(|_| text.len() < LONGEST_HEADER)
            .ok_or_else(|| invalid("the array is damaged, or holds records or Python objects"))
    }

    fn parse(text: &str) -> Option<Self> {
        let after = |key| Some(text.split_once(key)?.1.split_once(':')?.1.trim_start());
        let description = after("descr")?.strip_prefix(['\'', '"'])?.split(['\'', '"']).next()?;
        let mut letters = description.chars();
        let (order, kind) = (letters.next()?, letters.next()?);
        let lengths = after("shape")?.strip_prefix('(')?.split_once(')')?.0.split(',');
        let lengths = lengths.map(str::trim).filter(|length| !length.is_empty());
        let shape: Vec<usize> = lengths.map(|length| length.parse().ok()).collect::<Option<_>>()?;
        Some(Self {
            kind,
            width: letters.as_str().parse::<u32>().ok()? as usize,
            big_endian: order == '>',
            fortran_order: after("fortran_order")?.starts_with("True"),
            items: shape.iter().try_fold(1_usize, |items, &length| items.checked_mul(length))?,
            shape,
        })
    }

    fn convert<T: Element>(&self, bytes: &[u8]) -> Option<T> {
        let append = |bits: u64, byte: &u8| bits << 8 | u64::from(*byte);
        let bits = match self.big_endian {
            true => bytes.iter().fold(0, append),
            false => bytes.iter().rev().fold(0, append),
        };
        let unused = 64 - 8 * self.width;
        match (self.kind, self.width) {
            ('f', 4) => T::from_float(f32::from_bits(bits as u32).into()),
            ('f', 8) => T::from_float(f64::from_bits(bits)),
            ('i', _) => T::from_integer(((bits << unused) as i64 >> unused).into()),
            ('u' | 'b', _) => T::from_integer(bits.into()),
            _ => None,
        }
    }

    fn reorder<T: Copy>(&self, fortran: &[T]) -> Vec<T> {
        let pick = |mut index: usize| {
            let place = self.shape.iter().rev().fold(0, |place, length| {
                let along = index % length;
                index /= length;
                place * length + along
            });
            fortran[place]
        };
        (0..fortran.len()).map(pick).collect()
    }
}

/// Memory grows with the data that is really there, whatever the header claims.
pub(crate) fn read_array<T: Element>(input: &mut impl Read) -> io::Result<Array<T>> {
    let header = Header::read(input)?;
    let wanted = std::any::type_name::<T>();
    let mismatch =
        || invalid(format!("{}{} values cannot be read as {wanted}", header.kind, header.width));
    if !(1..=8).contains(&header.width) {
        return Err(mismatch());
    }
    let is_native = (header.kind, header.width) == (T::KIND, size_of::<T>())
        && header.big_endian == cfg!(target_endian = "big");
    let (mut values, mut block) = (Vec::new(), Vec::new());
    while values.len() < header.items {
        block.resize((header.items - values.len()).min(ITEMS_PER_BLOCK) * header.width, 0);
        input.read_exact(&mut block)?;
        if is_native {
            values
                .extend(block.chunks_exact(size_of::<T>()).map(bytemuck::pod_read_unaligned::<T>));
            continue;
        }
        for item in block.chunks_exact(header.width) {
            values.push(header.convert(item).ok_or_else(mismatch)?);
        }
    }
    if header.fortran_order {
        values = header.reorder(&values);
    }
    Ok(Array { shape: header.shape, values })
}

pub(super) fn read_strings(input: &mut impl Read) -> io::Result<Vec<String>> {
    let header = Header::read(input)?;
    if header.kind != 'U' || header.width == 0 {
        return Err(invalid("it does not hold text"));
    }
    let decode = if header.big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
    let (mut strings, mut bytes) = (Vec::new(), Vec::new());
    for _ in 0..header.items {
        bytes.clear();
        if input.take(4 * header.width as u64).read_to_end(&mut bytes)? / 4 < header.width {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        let letters = bytes.as_chunks().0.iter().map(|&code| char::from_u32(decode(code)));
        let string: String = letters.collect::<Option<_>>().ok_or_else(|| invalid("bad text"))?;
        strings.push(string.trim_end_matches('\0').to_owned());
    }
    Ok(strings)
}

/// The data that follow must be in this machine's byte order.
pub(super) fn header_bytes(kind: char, width: usize, shape: &[usize]) -> Vec<u8> {
    let order = if cfg!(target_endian = "big") { '>' } else { '<' };
    let shape: String = shape.iter().map(|length| format!("{length}, ")).collect();
    let text = format!(
        "{{'descr': '{order}{kind}{width}', 'fortran_order': False, 'shape': ({shape}), }}"
    );
    // NumPy aligns the data to 64 bytes; ten bytes precede the text and a newline ends it.
    let length = (text.len() + 11).next_multiple_of(64) - 10;
    let text = format!("{text:width$}\n", width = length - 1);
    [MAGIC, &[1, 0], &(length as u16).to_le_bytes(), text.as_bytes()].concat()
}

pub(crate) fn header_for<T: Element>(shape: &[usize]) -> Vec<u8> {
    header_bytes(T::KIND, size_of::<T>(), shape)
}

pub(super) fn check_shape(shape: &[usize], values: usize) -> Result<()> {
    if shape.iter().product::<usize>() == values {
        return Ok(());
    }
    Err(Error::Signal(format!("{values} values do not fill an array of shape {shape:?}")))
}

/// Words a failure to read: the content's fault, or the system's.
pub(crate) fn read_error(path: &Path, cause: io::Error) -> Error {
    match cause.kind() {
        io::ErrorKind::UnexpectedEof => Error::file(path, "the file is cut short"),
        io::ErrorKind::InvalidData => Error::file(path, cause),
        _ => Error::io(path, cause),
    }
}

/// Reads a `.npy` file of numbers, converting them to `T`. Floats never become integers.
pub fn read_npy<T: Element>(path: impl AsRef<Path>) -> Result<Array<T>> {
    let array = File::open(&path).and_then(|file| read_array(&mut BufReader::new(file)));
    array.map_err(|cause| read_error(path.as_ref(), cause))
}

/// Writes a `.npy` file atomically.
pub fn write_npy<T: Element>(path: impl AsRef<Path>, shape: &[usize], values: &[T]) -> Result<()> {
    check_shape(shape, values.len())?;
    let mut file = AtomicFile::create(&path)?;
    file.write_all(&header_for::<T>(shape))
        .and_then(|()| file.write_all(bytemuck::cast_slice(values)))
        .map_err(|cause| Error::io(&path, cause))?;
    file.commit()
}

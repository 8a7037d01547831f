//! NumPy's files, and atomic writes.

use crate::{assert_refused, common};
use proptest::prelude::*;
use std::{collections::BTreeMap, fs};
use timbrel::formats::{NpzReader, NpzWriter, read_npy, write_atomically, write_npy};

#[test]
fn an_archive_that_numpy_compressed_is_read() {
    let mut archive = NpzReader::open(common::fixture("numpy_compressed.npz")).unwrap();
    let array = archive.array::<f32>("fortran").unwrap();
    assert_eq!(array.shape, [2, 3, 4]);
    assert_eq!(array.values, (0..24_u8).map(f32::from).collect::<Vec<_>>());
    assert_eq!(archive.vector::<i64>("small").unwrap(), [-3, 7]);
    assert_eq!(archive.strings("names").unwrap(), ["flûte", "琴", ""]);
    assert_refused(archive.vector::<u8>("small"), "cannot be read as u8");
    assert_refused(archive.vector::<i64>("fortran"), "cannot be read as i64");
    assert_refused(archive.vector::<f32>("objects"), "Python objects");
    assert_refused(archive.text("absent"), "no such array");
}

#[test]
fn a_newer_version_and_a_flipped_bit_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.npz");
    let mut writer = NpzWriter::create(&path).unwrap();
    writer.vector("values", &[1.0_f32; 256]).unwrap();
    writer.json("header", 2, &BTreeMap::from([("answer", 42)])).unwrap();
    writer.commit().unwrap();
    let header = |newest| NpzReader::open(&path)?.json::<BTreeMap<String, u8>>("header", newest);
    assert_eq!(header(2).unwrap(), BTreeMap::from([("answer".into(), 42)]));
    assert_refused(header(1), "upgrade timbrel");

    let mut bytes = fs::read(&path).unwrap();
    bytes[600] ^= 1;
    fs::write(&path, bytes).unwrap();
    assert_refused(NpzReader::open(&path).unwrap().vector::<f32>("values"), "checksum");
}

#[cfg(unix)]
#[test]
fn an_atomic_write_keeps_links_and_permissions() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = tempfile::tempdir().unwrap();
    let [file, link, plain] = ["file", "link", "plain"].map(|name| folder.path().join(name));
    let mode = |path| fs::metadata(path).unwrap().permissions().mode() & 0o777;
    write_atomically(&file, "old").unwrap();
    fs::write(&plain, "").unwrap();
    assert_eq!(mode(&file), mode(&plain));
    fs::set_permissions(&file, fs::Permissions::from_mode(0o640)).unwrap();
    symlink(&file, &link).unwrap();
    write_atomically(&link, "new").unwrap();
    assert!(link.is_symlink());
    assert_eq!((fs::read_to_string(&file).unwrap().as_str(), mode(&file)), ("new", 0o640));
}

proptest! {
    #![proptest_config(common::seeded(64))]

    #[test]
    fn arrays_and_strings_come_back(
        shape in prop::collection::vec(0..5_usize, 0..4),
        strings in prop::collection::vec("[^\0]{0,12}", 0..5),
    ) {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a.npz");
        let values: Vec<u64> = (0..shape.iter().product::<usize>() as u64).map(|x| !x).collect();
        let mut writer = NpzWriter::create(&path).unwrap();
        writer.array("values", &shape, &values).unwrap();
        writer.strings("strings", &strings).unwrap();
        writer.commit().unwrap();
        let mut reader = NpzReader::open(&path).unwrap();
        let array = reader.array::<u64>("values").unwrap();
        prop_assert_eq!((array.shape, array.values), (shape, values));
        prop_assert_eq!(reader.strings("strings").unwrap(), strings);
    }

    #[test]
    fn a_damaged_header_gives_a_whole_array_or_an_error(place in 0..80_usize, value in 32..127_u8) {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a.npy");
        write_npy(&path, &[2, 3], &[1.0_f32; 6]).unwrap();
        let mut bytes = fs::read(&path).unwrap();
        bytes[place] = value;
        fs::write(&path, bytes).unwrap();
        match read_npy::<f32>(&path) {
            Ok(array) => prop_assert_eq!(array.shape.iter().product::<usize>(), array.values.len()),
            Err(error) => prop_assert!(error.to_string().contains("a.npy")),
        }
    }
}

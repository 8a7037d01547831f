//! Faults in tags and other metadata never stop or change the sound.

use crate::support::*;

/// Bytes with marks of frames in them, as a picture has.
fn picture() -> Vec<u8> {
    [0xFF, 0xFB, 0x90, 0x64, 0xFF, 0xF8, 0xAB].repeat(300)
}

fn id3(claimed: usize) -> Vec<u8> {
    let size = [21, 14, 7, 0].map(|shift| (claimed >> shift & 0x7F) as u8);
    [b"ID3\x03\0\0", &size[..], b"APIC\x7F\xFF\xFF\xFF\0\0", &picture()].concat()
}

#[track_caller]
fn assert_same(faulty: &[u8], clean: &[u8]) {
    assert!(read(faulty).silently() == read(clean).silently());
}

#[test]
fn tags_of_any_kind_may_surround_a_stream() {
    let footer = [&b"APETAGEX\xD0\x07\0\0"[..], &2132_u32.to_le_bytes(), &[0; 16]].concat();
    let ends = [
        [b"TAG", &picture()[..125]].concat(),
        [picture(), footer].concat(),
        id3(2110),
        vec![0; 999],
    ];
    for name in [
        "chirp.flac",
        "chirp.mp3",
        "chirp.mp2",
        "chirp.aac",
        "chirp.ogg",
        "chirp.m4a",
        "chirp.webm",
    ] {
        for end in &ends {
            assert_same(&[&fixture(name)[..], end].concat(), &fixture(name));
        }
    }
    for name in ["chirp.flac", "chirp.mp3", "chirp.mp2", "chirp.aac"] {
        for claimed in [2110, 0, 1000, 2500, 1 << 27] {
            assert_same(&[id3(claimed), fixture(name)].concat(), &fixture(name));
        }
    }
    assert_same(&[id3(2110), wav()].concat(), &wav());
    for name in ["chirp.m4a", "chirp_s24be.mov", "chirp_fragments.mp4", "chirp_alac.caf"] {
        assert_same(&[id3(2110), fixture(name)].concat(), &fixture(name));
    }
}

#[test]
fn flac_metadata_is_not_parsed_and_its_sizes_are_not_trusted() {
    let flac = fixture("chirp.flac");
    // A seek table, a comment, a cue sheet, a picture, a second stream header and a forbidden kind.
    for kind in [3, 4, 5, 6, 0, 127, 0x84] {
        for claimed in [2100_u32, 7, 2500, 0xFF_FFFF] {
            let block = [&[kind], &claimed.to_be_bytes()[1..], &picture()].concat();
            assert_same(&inserted(&flac, 42, &block), &flac);
        }
    }
}

#[test]
fn a_chunk_of_the_wrong_size_does_not_hide_the_samples() {
    let caf = fixture("chirp_alac.caf");
    for claimed in [0_u32, 5, 30, 4000, u32::MAX] {
        let chunk = |size: &[u8]| [b"LIST", size, b"some metadata here"].concat();
        assert_same(&inserted(&wav(), 12, &chunk(&claimed.to_le_bytes())), &wav());
        assert_same(&inserted(&wav(), 36, &chunk(&claimed.to_le_bytes())), &wav());
        assert_same(&inserted(&aiff(), 38, &chunk(&claimed.to_be_bytes())), &wav());
        assert_same(&inserted(&caf, 52, &chunk(&u64::from(claimed).to_be_bytes())), &caf);
    }
}

#[test]
fn mp4_and_matroska_tags_may_hold_anything() {
    let m4a = fixture("chirp.m4a");
    for offset in [-4, 4, 16, 30] {
        let place = find(&m4a, b"udta").strict_add_signed(offset);
        assert_same(&patched(&m4a, place, &[0xFF; 4]), &m4a);
    }
    let webm = fixture("chirp.webm");
    let tags = *places(&webm, b"\x12\x54\xC3\x67").last().unwrap();
    for offset in 0..12 {
        for byte in [0, 0x41, 0xFF] {
            assert_same(&patched(&webm, tags + offset, &[byte]), &webm);
        }
    }
    // The cues come last.
    assert_same(&webm[..webm.len() - 9], &webm);
}

#[test]
fn a_stale_itunes_note_does_not_cut_the_sound() {
    let m4a = fixture("chirp.m4a");
    let noted = |words: &str| {
        let data =
            [&(words.len() as u32 + 16).to_be_bytes()[..], b"data", &[0; 8], words.as_bytes()];
        let tag = [b"\0\0\0\0free", &b"iTunSMPB"[..], &data.concat()].concat();
        // The index comes last, and a size of nought runs to the end.
        [patched(&m4a, find(&m4a, b"moov") - 4, &[0; 4]), tag].concat()
    };
    let whole = read(&m4a).silently().channels.remove(0);
    assert_eq!(
        read(&noted(" 0 00000440 00000088 00001300")).silently().channels,
        [&whole[64..4928]]
    );
    assert_same(&noted(" 0 00000840 000001C0 00100000"), &m4a);
    assert_same(&noted(" 0 00000000 00000000 00000100"), &m4a);
}

#[test]
fn an_opus_comment_may_even_fail_its_checksum() {
    let opus = fixture("chirp.opus");
    for offset in [0, 8, 20] {
        assert_same(&patched(&opus, find(&opus, b"OpusTags") + offset, &[0xFF; 4]), &opus);
    }
}

//! Sortings reach the disk and stay there.

use crate::client::{Served, index, library};
use crate::common;
use serde_json::{Value, json};
use timbrel::similarity::Judgments;

fn placed(dot: &Value, x: f64, group: usize) -> Value {
    json!({ "id": dot["id"], "x": x, "y": 0.25, "group": group })
}

#[test]
fn each_listener_has_their_own_random_places() {
    let folder = library();
    let server = Served::start(&folder, &[]);
    assert_eq!(server.dots("a"), server.dots("a"));
    assert_ne!(server.dots("a"), server.dots("b"));
    assert_eq!(server.offered("a"), server.offered("b"));
}

#[test]
fn simultaneous_changes_all_survive_a_killed_server() {
    let folder = library();
    let server = Served::start(&folder, &[]);
    let wanted = [("a", 0.125), ("b", 0.75)].map(|(listener, x)| {
        let dots = server.dots(listener);
        (
            listener,
            dots.iter().zip(1..).map(|(dot, group)| placed(dot, x, group)).collect::<Vec<_>>(),
        )
    });
    std::thread::scope(|threads| {
        for (listener, dots) in &wanted {
            for dot in dots.chunks(1) {
                threads.spawn(|| assert_eq!(server.save(listener, dot).status, 200));
            }
        }
    });
    drop(server);
    let server = Served::start(&folder, &[]);
    for (listener, dots) in wanted {
        assert_eq!(server.dots(listener), dots);
    }
}

#[test]
fn work_outlives_another_list_and_a_larger_library() {
    let folder = library();
    let server = Served::start(&folder, &[]);
    server.save("a", &[placed(&server.dots("a")[0], 0.5, 3)]).json();
    let left = server.dots("a");
    common::write_wav(
        folder.path().join("notes/Bn-ord-C2-mf.wav"),
        &[common::tone(65.0, 0.2, 8_000)],
        8_000,
    );
    index(folder.path());
    let server = Served::start(&folder, &[]);
    assert_eq!(server.dots("a"), left);
    assert_eq!(server.dots("newcomer").len(), left.len() + 1);

    std::fs::write(folder.path().join("list.txt"), "Bn-ord-C2-mf\nVn-ord-E4-mf\n").unwrap();
    let listed = Served::start(&folder, &["--list", "list.txt"]);
    listed.save("a", &[placed(&json!({ "id": listed.id_of("Bn-ord-C2-mf.wav") }), 0.5, 4)]).json();
    assert_eq!(listed.dots("a").len(), 2);
    assert_eq!(server.dots("a")[..left.len()], left);
}

#[test]
fn a_dot_off_the_square_or_the_palette_changes_nothing() {
    let folder = library();
    let server = Served::start(&folder, &[]);
    let before = server.dots("a");
    for (x, group) in [(1.5, 1), (-0.1, 1), (0.5, 0), (0.5, 21)] {
        let dots = [placed(&before[0], 0.5, 1), placed(&before[1], x, group)];
        assert_eq!(server.save("a", &dots).status, 400);
    }
    assert_eq!(server.dots("a"), before);
}

#[test]
fn a_damaged_file_is_reported_and_never_overwritten() {
    let folder = library();
    let server = Served::start(&folder, &["--judgments", "saved"]);
    let file = Judgments::file_in(&folder.path().join("saved"), "a");
    std::fs::write(&file, "{ half").unwrap();
    let reply = server.save("a", &[]);
    assert!(reply.status == 500 && reply.text().contains("cannot be read"), "{}", reply.text());
    assert_eq!(std::fs::read_to_string(file).unwrap(), "{ half");
    assert_eq!(server.save("b", &[]).status, 200);
}

//! What the server refuses, and what stays text.

use crate::client::{SCRIPT, Served, encoded, library};
use crate::common;
use proptest::prelude::*;
use proptest::test_runner::TestRunner;
use serde_json::json;
use timbrel::similarity::Judgments;

#[test]
fn a_path_is_no_id() {
    let folder = library();
    let private = folder.path().join("private.wav");
    common::write_wav(&private, &[common::tone(440.0, 0.1, 8_000)], 8_000);
    let server = Served::start(&folder, &[]);
    for path in ["../private.wav", private.to_str().unwrap(), "Fl-ord-C4-mf.wav", "0"] {
        for part in ["audio", "picture", "nearest"] {
            assert_eq!(server.get(&format!("/api/sounds/{}/{part}", encoded(path))).status, 400);
        }
        assert_eq!(server.save("a", &[json!({"id": path, "x": 0, "y": 0})]).status, 422);
    }
    for path in ["/private.wav", "/page/../private.wav", "/api/sounds/0123456789abcdef/audio"] {
        assert_eq!(server.get(path).status, 404, "{path}");
    }
    let id = server.id_of("Fl-ord-C4-mf.wav");
    assert_eq!(server.get(&format!("/api/sounds/{id}/audio")).status, 200);
}

#[test]
fn a_foreign_origin_can_neither_read_nor_write() {
    let folder = library();
    let server = Served::start(&folder, &[]);
    let lookalike = format!("Origin: http://{}.example", server.host);
    let foreign =
        ["Origin: https://site.example", "Origin: null", "Origin: http://127.0.0.1:1", &lookalike];
    for header in foreign.into_iter().chain(["Sec-Fetch-Site: cross-site"]) {
        assert_eq!(server.ask("GET /api/library", &[header], b"").status, 403, "{header}");
        assert_eq!(server.ask("POST /api/sorting?listener=a", &[header], b"[]").status, 403);
    }
    let written =
        || Judgments::read_folder(&folder.path().join("notes.library.judgments")).unwrap().len();
    assert_eq!(written(), 0);
    let own = format!("Origin: http://{}", server.host);
    assert_eq!(server.ask("POST /api/sorting?listener=a", &[&own], b"[]").status, 200);
    assert_eq!(written(), 1);
    assert_eq!(server.ask("GET /", &["Sec-Fetch-Site: cross-site"], b"").status, 200);
}

#[test]
fn it_listens_on_loopback_and_answers_to_its_own_names() {
    let folder = library();
    let server = Served::start(&folder, &["--allow-host", "studio.example"]);
    assert!(server.host.starts_with("127.0.0.1:"));
    let status = |host: &str| server.send("GET /", &[&format!("Host: {host}")], b"").status;
    assert_eq!(["localhost:9", "[::1]:9", "127.0.0.1", "Studio.example:9"].map(status), [200; 4]);
    assert_eq!(["site.example", "localhost.example:9", "192.0.2.1", ""].map(status), [403; 4]);
    assert_eq!(server.send("GET /", &[], b"").status, 403);
}

#[test]
fn names_like_markup_or_paths_stay_text() {
    let folder = library();
    let server = Served::start(&folder, &[]);
    let listing = server.get("/api/library");
    assert!(
        listing.head.contains("content-type: application/json") && listing.head.contains("nosniff")
    );
    assert!(server.get("/").head.contains("content-security-policy: default-src 'self'"));
    assert_eq!(server.get(&format!("/api/sounds/{}/audio", server.id_of(SCRIPT))).status, 200);
    let listeners = ["../outside", "<script>alert(1)</script>", "Ada", "ada"];
    for listener in listeners {
        assert_eq!(server.save(listener, &[]).status, 200);
    }
    let saved = Judgments::read_folder(&folder.path().join("notes.library.judgments")).unwrap();
    assert_eq!(saved.iter().map(|one| &*one.listener).collect::<Vec<_>>(), listeners);
    for listener in ["", "  ", "a\nb", &"a".repeat(101)] {
        assert_eq!(server.save(listener, &[]).status, 400);
    }
}

#[test]
fn an_upload_past_the_limit_is_refused() {
    let folder = library();
    let server = Served::start(&folder, &[]);
    let limit = server.get("/api/library").json()["upload_bytes"].as_u64().unwrap() as usize;
    let host = format!("Host: {}", server.host);
    // No byte of the body is sent: the answer must come from the length alone.
    let declared =
        server.send("POST /api/sounds", &[&host, &format!("Content-Length: {}", limit + 1)], b"");
    assert_eq!((declared.status, &*declared.text()), (413, "a file may hold at most 50 MB"));
    let chunk = [format!("{:x}\r\n", limit + 1).into_bytes(), vec![0; limit + 1]].concat();
    assert_eq!(
        server.send("POST /api/sounds", &[&host, "Transfer-Encoding: chunked"], &chunk).status,
        413
    );
    let mut at_limit = std::fs::read(folder.path().join("notes/Fl-ord-C4-mf.wav")).unwrap();
    at_limit.resize(limit, 0);
    assert_eq!(server.post("/api/sounds", at_limit).status, 200);
}

#[test]
fn nonsense_is_the_senders_fault() {
    let folder = library();
    let server = Served::start(&folder, &[]);
    let nonsense = ("\\PC{1,20}", any::<Vec<u8>>());
    let outcome = TestRunner::new(common::seeded(48)).run(&nonsense, |(text, bytes)| {
        for reply in [
            server.get(&format!("/api/sounds/{}/audio", encoded(&text))),
            server.get(&format!("/api/map?metric={}", encoded(&text))),
            server.send("GET /", &[&format!("Host: {text}")], b""),
            server.post("/api/sounds", &bytes),
            server.post("/api/sorting?listener=a", &bytes),
        ] {
            prop_assert!((400..500).contains(&reply.status), "{}", reply.text());
        }
        Ok(())
    });
    outcome.unwrap();
}

#[test]
fn a_server_that_cannot_work_says_why_at_the_start() {
    let folder = library();
    let server = Served::start(&folder, &[]);
    let port = server.host.rsplit(':').next().unwrap();
    common::timbrel(&folder, ["serve", "notes.library", "--port", port]).fails_with("another port");
    common::timbrel(&folder, ["serve", "absent.library", "--port", "0"])
        .fails_with("absent.library");
    let blocked = "notes/Fl-ord-C4-mf.wav/judgments";
    common::timbrel(&folder, ["serve", "notes.library", "--port", "0", "--judgments", blocked])
        .fails_with(blocked);
}

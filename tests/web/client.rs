//! A small library, the real server on loopback, and just enough HTTP to talk to it.

use crate::common;
use serde_json::Value;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::Path;
use std::process::Child;
use tempfile::TempDir;

pub const SCRIPT: &str = "<script>alert(1)<\\script>-ord-C4-mf.wav";

/// A folder with `notes.library`: three notes each of three instruments, and one named [`SCRIPT`].
pub fn library() -> TempDir {
    let mut names = vec![SCRIPT.to_owned()];
    for instrument in ["Fl", "Ob", "Vn"] {
        names.extend(["C4", "D4", "E4"].map(|pitch| format!("{instrument}-ord-{pitch}-mf.wav")));
    }
    library_of(&names)
}

pub fn library_of(names: &[String]) -> TempDir {
    let folder = TempDir::new().unwrap();
    for (index, name) in names.iter().enumerate() {
        let tone = common::tone(200.0 + 30.0 * index as f64, 0.2, 16_000);
        common::write_wav(folder.path().join("notes").join(name), &[tone], 16_000);
    }
    index(folder.path());
    folder
}

pub fn index(folder: &Path) {
    common::timbrel(folder, ["index", "notes", "-o", "notes.library", "--features", "mfcc"])
        .succeeds();
}

pub struct Reply {
    pub status: u16,
    pub head: String,
    pub body: Vec<u8>,
}

impl Reply {
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into_owned()
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        assert_eq!(self.status, 200, "{}", self.text());
        serde_json::from_slice(&self.body).unwrap()
    }
}

/// A running server, which is killed outright when this is dropped.
pub struct Served {
    child: Child,
    pub host: String,
}

impl Served {
    pub fn start(folder: &TempDir, options: &[&str]) -> Self {
        let mut command = common::command(folder);
        let mut child =
            command.args(["serve", "notes.library", "--port", "0"]).args(options).spawn().unwrap();
        let mut url = String::new();
        BufReader::new(child.stdout.take().unwrap()).read_line(&mut url).unwrap();
        if url.is_empty() {
            panic!("{:?}", common::Run::from(child.wait_with_output().unwrap()));
        }
        Self { child, host: url.trim().trim_start_matches("http://").trim_end_matches('/').into() }
    }

    /// Sends these lines and no others, so a test can leave a header out or get it wrong.
    pub fn send(&self, request: &str, headers: &[&str], body: &[u8]) -> Reply {
        let mut stream = TcpStream::connect(&self.host).unwrap();
        let headers: String = headers.iter().map(|line| format!("{line}\r\n")).collect();
        write!(stream, "{request} HTTP/1.1\r\nConnection: close\r\n{headers}\r\n").unwrap();
        // A server that has refused may hang up before the body is through.
        let mut reply = Vec::new();
        let _ = stream.write_all(body);
        let _ = stream.read_to_end(&mut reply);
        let end = reply.windows(4).position(|bytes| bytes == b"\r\n\r\n").unwrap();
        let head = String::from_utf8_lossy(&reply[..end]).into_owned();
        Reply { status: head[9..12].parse().unwrap(), head, body: reply.split_off(end + 4) }
    }

    pub fn ask(&self, request: &str, headers: &[&str], body: &[u8]) -> Reply {
        let (host, length) =
            (format!("Host: {}", self.host), format!("Content-Length: {}", body.len()));
        self.send(
            request,
            &[&[&*host, &*length, "Content-Type: application/json"], headers].concat(),
            body,
        )
    }

    pub fn get(&self, path: &str) -> Reply {
        self.ask(&format!("GET {path}"), &[], b"")
    }

    pub fn post(&self, path: &str, body: impl AsRef<[u8]>) -> Reply {
        self.ask(&format!("POST {path}"), &[], body.as_ref())
    }

    fn notes(&self) -> Vec<Value> {
        self.get("/api/library").json()["notes"].as_array().unwrap().clone()
    }

    pub fn id_of(&self, name: &str) -> String {
        self.notes().iter().find(|note| note["name"] == name).unwrap()["id"]
            .as_str()
            .unwrap()
            .into()
    }

    pub fn dots(&self, listener: &str) -> Vec<Value> {
        self.get(&format!("/api/sorting?listener={}", encoded(listener)))
            .json()
            .as_array()
            .unwrap()
            .clone()
    }

    pub fn save(&self, listener: &str, dots: &[Value]) -> Reply {
        self.post(
            &format!("/api/sorting?listener={}", encoded(listener)),
            Value::from(dots).to_string(),
        )
    }

    /// The names of the notes that a listener is shown, in order of name.
    pub fn offered(&self, listener: &str) -> Vec<String> {
        let dots = self.dots(listener);
        let shown =
            self.notes().into_iter().filter(|note| dots.iter().any(|dot| dot["id"] == note["id"]));
        shown.map(|note| note["name"].as_str().unwrap().to_owned()).collect()
    }
}

impl Drop for Served {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

pub fn encoded(text: &str) -> String {
    text.bytes().map(|byte| format!("%{byte:02X}")).collect()
}

//! Starts a viewer on a free port, and talks plain HTTP to it.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Ipv4Addr, TcpStream};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use crate::common::Folder;

const TIMEOUT: Duration = Duration::from_secs(60);

pub struct Viewer {
    pub folder: Folder,
    pub port: u16,
    process: Child,
}

pub struct Response {
    pub code: u16,
    pub head: String,
    pub body: Vec<u8>,
}

impl Viewer {
    /// Views the folder's `scene.rgg` in pictures of 32 by 24 pixels.
    pub fn start(folder: Folder) -> Viewer {
        let mut process = Command::new(env!("CARGO_BIN_EXE_boscage"))
            .args("view scene.rgg --port 0 --no-open --samples 2 --quiet".split(' '))
            .current_dir(folder.path(""))
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut url = String::new();
        let mut stdout = BufReader::new(process.stdout.take().unwrap());
        stdout.read_line(&mut url).unwrap();
        let port = url.strip_prefix("http://127.0.0.1:").unwrap().trim_end();
        let viewer = Viewer {
            folder,
            port: port.trim_end_matches('/').parse().unwrap(),
            process,
        };
        viewer.post("/move", &json!({ "size": [32, 24] }));
        viewer
    }

    /// Sends a request with these header lines. Adds only `Connection` and `Content-Length`.
    pub fn request(&self, line: &str, headers: &[&str], body: &str) -> Response {
        let mut stream = TcpStream::connect((Ipv4Addr::LOCALHOST, self.port)).unwrap();
        stream.set_read_timeout(Some(TIMEOUT)).unwrap();
        let headers: String = headers.iter().map(|line| format!("{line}\r\n")).collect();
        let framing = format!("Connection: close\r\nContent-Length: {}", body.len());
        let request = format!("{line} HTTP/1.1\r\n{headers}{framing}\r\n\r\n{body}");
        // A server that refuses may hang up before it has read everything.
        let mut bytes = Vec::new();
        let _ = stream.write_all(request.as_bytes());
        let _ = stream.read_to_end(&mut bytes);
        let end = bytes.windows(4).position(|gap| gap == b"\r\n\r\n").unwrap();
        let head = String::from_utf8(bytes[..end].to_vec()).unwrap();
        Response {
            code: head[9..12].parse().unwrap(),
            head,
            body: bytes[end + 4..].to_vec(),
        }
    }

    pub fn host(&self) -> String {
        format!("Host: 127.0.0.1:{}", self.port)
    }

    pub fn get(&self, path: &str) -> Response {
        self.request(&format!("GET {path}"), &[&self.host()], "")
    }

    pub fn post(&self, path: &str, body: &Value) -> Response {
        let headers = [&self.host(), "Content-Type: application/json"];
        self.request(&format!("POST {path}"), &headers, &body.to_string())
    }

    /// Waits for a status that `is_wanted` accepts.
    pub fn status(&self, is_wanted: impl Fn(&Value) -> bool) -> Value {
        self.poll("/status", Response::json, is_wanted).json()
    }

    /// Waits for a frame whose metadata `is_wanted` accepts.
    pub fn frame(&self, is_wanted: impl Fn(&Value) -> bool) -> Response {
        self.poll("/frame", Response::frame_info, is_wanted)
    }

    /// The finished picture of the scene as it is now.
    pub fn picture(&self) -> Vec<u8> {
        let moves = self.post("/move", &json!({})).json()["moves"].clone();
        let revision = self.status(is_built)["build"]["revision"].clone();
        let is_finished = |info: &Value| {
            info["revision"].as_u64() >= revision.as_u64()
                && info["moves"] == moves
                && info["samples"] == info["goal"]
        };
        self.frame(is_finished).body
    }

    /// Makes a change to the files, and returns the status when the scene has been built again.
    pub fn after(&self, change: impl FnOnce(&Folder)) -> Value {
        let before = self.status(|_| true)["build"]["revision"].clone();
        change(&self.folder);
        self.status(|status| status["build"]["revision"] != before && is_built(status))
    }

    fn poll(
        &self,
        path: &str,
        read: fn(&Response) -> Value,
        is_wanted: impl Fn(&Value) -> bool,
    ) -> Response {
        let (start, mut last) = (Instant::now(), json!({ "number": 0 }));
        while start.elapsed() < TIMEOUT {
            let response = self.get(&format!("{path}?seen={}", last["number"]));
            if response.code == 200 {
                last = read(&response);
                if is_wanted(&last) {
                    return response;
                }
            }
        }
        panic!("{path} stayed at {last}");
    }
}

pub fn is_built(status: &Value) -> bool {
    !status["build"]["seconds"].is_null()
}

impl Response {
    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.body).unwrap()
    }

    pub fn frame_info(&self) -> Value {
        let mut lines = self.head.lines();
        let info = lines.find_map(|line| line.strip_prefix("boscage-frame: "));
        serde_json::from_str(info.unwrap()).unwrap()
    }
}

impl Drop for Viewer {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

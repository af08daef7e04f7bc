//! The viewer's routes, and the JSON that they take and give.

use std::thread::sleep;
use std::time::{Duration, Instant};

use serde_json::{Map, Value};

use super::json_keys::missing;
use super::{assert_kept, scenes};
use crate::view::client::{Response, Viewer};

#[test]
fn every_route_keeps_its_keys() {
    let folder = scenes();
    std::fs::copy(folder.path("controls.rgg"), folder.path("scene.rgg")).unwrap();
    let viewer = Viewer::start(folder);
    let mut has_given_up = false;
    assert_kept("viewer.txt", |section| {
        // Each wait in vain takes a minute, so only the first is reported.
        if has_given_up {
            return Ok(Vec::new());
        }
        let (method, target) = section.heading.split_once(' ').unwrap();
        if method == "POST" {
            let (route, body) = target.split_once(' ').unwrap();
            let answer = viewer.post(route, &body.parse().unwrap());
            return Ok(missing(section, &as_json(&answer)));
        }
        // The viewer builds and paints in the background, so its answer may take a while to settle.
        let start = Instant::now();
        loop {
            let breaks = missing(section, &as_json(&viewer.get(target)));
            has_given_up = !breaks.is_empty() && start.elapsed() > Duration::from_secs(60);
            if breaks.is_empty() || has_given_up {
                return Ok(breaks);
            }
            sleep(Duration::from_millis(10));
        }
    });
}

/// An answer's code, headers and body as one object.
fn as_json(answer: &Response) -> Value {
    let headers = answer.head.lines().filter_map(|line| line.split_once(": "));
    let mut object = Map::new();
    for (name, text) in headers {
        object.insert(name.into(), text.parse().unwrap_or_else(|_| text.into()));
    }
    object.insert("code".into(), answer.code.into());
    let body = serde_json::from_slice(&answer.body).unwrap_or_default();
    object.insert("body".into(), body);
    object.into()
}

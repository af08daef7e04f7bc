//! What the viewer's server refuses.

use std::net::{Ipv4Addr, TcpListener};

use serde_json::json;

use super::client::{Viewer, is_built};
use crate::common::Folder;

const SCENE: &str = "const float size = 1; const String map = \"a\"; Axiom ==> Sphere(size);";

fn viewer() -> Viewer {
    Viewer::start(Folder::with_scene(SCENE))
}

#[test]
fn it_answers_only_under_a_loopback_name() {
    let viewer = viewer();
    for (hosts, code) in [
        (&["Host: localhost:9000"][..], 200),
        (&["Host: 127.0.0.1"], 200),
        (&["Host: other.example"], 403),
        (&["Host: localhost.example:80"], 403),
        (&["Host: localhost:80@other.example"], 403),
        (&["Host: localhost", "Host: other.example"], 403),
        (&[], 403),
    ] {
        for line in ["GET /", "GET /status"] {
            assert_eq!(viewer.request(line, hosts, "").code, code, "{hosts:?}");
        }
    }
}

#[test]
fn it_answers_only_its_own_page() {
    let viewer = viewer();
    let (host, own) = (
        viewer.host(),
        format!("Origin: http://127.0.0.1:{}", viewer.port),
    );
    for (header, code) in [
        (own.as_str(), 200),
        ("Origin: http://other.example", 403),
        ("Origin: http://127.0.0.1", 403),
        ("Origin: null", 403),
        ("Sec-Fetch-Site: cross-site", 403),
        ("Sec-Fetch-Site: same-site", 403),
    ] {
        let headers = [&host, header, "Content-Type: application/json"];
        assert_eq!(
            viewer.request("POST /move", &headers, "{}").code,
            code,
            "{header}"
        );
        assert_eq!(
            viewer.request("GET /frame", &headers, "").code,
            code,
            "{header}"
        );
    }
    let form = [&host, "Content-Type: text/plain"];
    assert_eq!(viewer.request("POST /move", &form, "{}").code, 415);
    let link = viewer.request("GET /", &[&host, "Sec-Fetch-Site: cross-site"], "");
    assert!(link.code == 200 && link.head.contains("default-src 'self'"));
}

#[test]
fn it_serves_no_file_by_path() {
    let viewer = viewer();
    let absolute = viewer.folder.path("scene.rgg").display().to_string();
    let absolute = format!("/{}", absolute.replace('\\', "/").trim_start_matches('/'));
    for path in [
        "/scene.rgg",
        "/./scene.rgg",
        "/main.js/../scene.rgg",
        &absolute,
    ] {
        assert_eq!(viewer.get(path).code, 404, "{path}");
    }
}

#[test]
fn requests_and_frames_are_bounded() {
    let viewer = viewer();
    let gestures = vec![json!({ "turn": [0.1, 0.1] }); 1000];
    assert_eq!(
        viewer.post("/move", &json!({ "gestures": gestures })).code,
        413
    );
    let cookie = format!("Cookie: {}", "a".repeat(200_000));
    assert_eq!(
        viewer.request("GET /", &[&viewer.host(), &cookie], "").code,
        431
    );
    for body in [
        json!({ "size": [-1, 2] }),
        json!({ "gestures": ["fly"] }),
        json!(1),
    ] {
        assert_eq!(viewer.post("/move", &body).code, 400, "{body}");
    }
    viewer.post("/move", &json!({ "size": [1_u32 << 31, 1 << 20] }));
    assert_eq!(
        viewer.frame(|_| true).frame_info()["size"],
        json!([4096, 2])
    );
}

#[test]
fn a_control_takes_only_a_value_of_its_type() {
    let viewer = viewer();
    viewer.status(is_built);
    for (name, value) in [
        ("size", "image(\"b.png\")"),
        ("map", "../b.png"),
        ("Axiom", "1"),
    ] {
        let response = viewer.post("/set", &json!({ "name": name, "value": value }));
        assert_eq!(response.code, 400, "{value}");
    }
    assert_eq!(viewer.status(|_| true)["build"]["revision"], 1);
}

#[test]
fn a_port_in_use_and_a_missing_scene_get_clear_messages() {
    let folder = Folder::with_scene(SCENE);
    let taken = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
    let port = taken.local_addr().unwrap().port().to_string();
    let error = folder.fail(&["view", "scene.rgg", "--no-open", "--port", &port]);
    assert!(error.contains(&format!("port {port} is in use")) && error.contains("--port"));
    let error = folder.fail(&["view", "scen.rgg", "--no-open", "--port", "0"]);
    assert!(error.contains("did you mean scene.rgg"), "{error}");
}

//! The HTTP server: the embedded page, two long polls (`/status`, `/frame`), and two POST endpoints
//! (`/move`, `/set`).

use std::convert::Infallible;
use std::io;
use std::net::{Ipv4Addr, TcpListener};
use std::sync::Arc;
use std::time::Duration;

use http_body_util::{BodyExt, Full, LengthLimitError, Limited};
use hyper::body::{Bytes, Incoming};
use hyper::header::{CONTENT_TYPE, HeaderValue};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Request, StatusCode, Uri};
use hyper_util::rt::{TokioIo, TokioTimer};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::json;
use tokio::net::TcpStream;
use tokio::sync::{Semaphore, watch};
use tokio::time::{sleep, timeout};

use super::Viewer;
use super::guard::{Rejection, check_request};
use super::navigation::Gesture;
use crate::base::error::{Error, Result};
use crate::base::job::Job;
use crate::render::PictureFormat;

type Response = hyper::Response<Full<Bytes>>;

const DEFAULT_PORT: u16 = 8642;
const MAX_CONNECTIONS: usize = 64;
/// Generous, since a browser also sends the cookies of every other server on this host.
const MAX_HEADER_BYTES: usize = 64 << 10;
const MAX_BODY_BYTES: usize = 16 << 10;
/// How long a request may take to arrive, and how long a long poll waits.
const TIMEOUT: Duration = Duration::from_secs(20);

const SCRIPT: &str = "text/javascript; charset=utf-8";
const TEXT: &str = "text/plain; charset=utf-8";
const JSON: &str = "application/json";

/// The only files that are served: path, media type, text.
const PAGE: [(&str, &str, &str); 7] = [
    (
        "/",
        "text/html; charset=utf-8",
        include_str!("page/index.html"),
    ),
    ("/style.css", "text/css", include_str!("page/style.css")),
    ("/icon.svg", "image/svg+xml", include_str!("page/icon.svg")),
    ("/main.js", SCRIPT, include_str!("page/main.js")),
    ("/controls.js", SCRIPT, include_str!("page/controls.js")),
    ("/gestures.js", SCRIPT, include_str!("page/gestures.js")),
    ("/server.js", SCRIPT, include_str!("page/server.js")),
];

const HEADERS: [(&str, &str); 4] = [
    ("cache-control", "no-store"),
    ("x-content-type-options", "nosniff"),
    ("cross-origin-resource-policy", "same-origin"),
    (
        "content-security-policy",
        "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    ),
];

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct MoveRequest {
    size: Option<[u32; 2]>,
    #[serde(default)]
    gestures: Vec<Gesture>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct SetRequest {
    name: String,
    value: Option<String>,
}

/// Binds the loopback address: on `port` if given, or else on the default port or any free one.
pub(crate) fn listen(port: Option<u16>) -> Result<TcpListener> {
    let bind = |port| TcpListener::bind((Ipv4Addr::LOCALHOST, port));
    let listener = match port {
        Some(port) => bind(port),
        None => bind(DEFAULT_PORT).or_else(|_| bind(0)),
    };
    let port = port.unwrap_or(DEFAULT_PORT);
    listener.map_err(|cause| {
        Error::new(match cause.kind() {
            io::ErrorKind::AddrInUse => format!("port {port} is in use by another program"),
            _ => format!("cannot listen on port {port}: {cause}"),
        })
        .hint("choose another with --port, or leave it out to get a free one")
    })
}

pub(super) fn serve(listener: TcpListener, viewer: &Arc<Viewer>, job: &Job) -> io::Result<()> {
    const TICK: Duration = Duration::from_millis(200);
    listener.set_nonblocking(true)?;
    let mut runtime = tokio::runtime::Builder::new_current_thread();
    runtime.enable_all().build()?.block_on(async {
        let listener = tokio::net::TcpListener::from_std(listener)?;
        let permits = Arc::new(Semaphore::new(MAX_CONNECTIONS));
        // Only cancellation stops the server. Running out of memory fails a build, not the viewer.
        while !job.checkpoint().is_err_and(|error| error.is_cancelled()) {
            match timeout(TICK, listener.accept()).await {
                Ok(Ok((stream, _))) => {
                    if let Ok(permit) = permits.clone().try_acquire_owned() {
                        let viewer = viewer.clone();
                        tokio::spawn(async move {
                            serve_connection(stream, &viewer).await;
                            drop(permit);
                        });
                    }
                }
                // An accept error, such as a lack of file descriptors, may be transient.
                Ok(Err(_)) => sleep(TICK).await,
                Err(_) => {}
            }
        }
        Ok(())
    })
}

/// Serves one connection. Errors are ignored, since they concern only its client.
async fn serve_connection(stream: TcpStream, viewer: &Viewer) {
    let _ = stream.set_nodelay(true);
    let service = service_fn(|request| async {
        let mut response = route(request, viewer).await.unwrap_or_else(reject);
        for (name, value) in HEADERS {
            (response.headers_mut()).insert(name, HeaderValue::from_static(value));
        }
        Ok::<_, Infallible>(response)
    });
    let _ = http1::Builder::new()
        .timer(TokioTimer::new())
        .header_read_timeout(TIMEOUT)
        .max_buf_size(MAX_HEADER_BYTES)
        .serve_connection(TokioIo::new(stream), service)
        .await;
}

async fn route(request: Request<Incoming>, viewer: &Viewer) -> Result<Response, Rejection> {
    let (head, body) = request.into_parts();
    check_request(&head)?;
    match (head.method.as_str(), head.uri.path()) {
        ("GET", "/status") => {
            let (seen, receiver) = (seen(&head.uri), viewer.status.subscribe());
            let status = long_poll(receiver, |status| status.number != seen).await?;
            Ok(respond(JSON, json!(status).to_string()))
        }
        ("GET", "/frame") => frame(seen(&head.uri), viewer).await,
        ("POST", "/move") => {
            let MoveRequest { size, gestures } = read_json(body).await?;
            let moves = viewer
                .frame_state
                .submit_input(size.map(Into::into), gestures);
            Ok(respond(JSON, json!({ "moves": moves }).to_string()))
        }
        ("POST", "/set") => {
            let SetRequest { name, value } = read_json(body).await?;
            let revision = viewer.set_control(&name, value.as_deref());
            let revision = revision.map_err(|reason| (StatusCode::BAD_REQUEST, reason))?;
            Ok(respond(JSON, json!({ "revision": revision }).to_string()))
        }
        (method, path) => match PAGE.into_iter().find(|file| file.0 == path) {
            Some((_, media_type, text)) if method == "GET" => Ok(respond(media_type, text)),
            _ => Err((StatusCode::NOT_FOUND, "there is no such page".into())),
        },
    }
}

async fn frame(seen: u64, viewer: &Viewer) -> Result<Response, Rejection> {
    // If the client disconnects, this future is dropped, and the subscriber guard with it.
    let (_subscriber, receiver) = viewer.frame_state.subscribe();
    let frame = long_poll(receiver, |frame| ![0, seen].contains(&frame.info.number)).await?;
    let media_type = match frame.info.format() {
        PictureFormat::Png => "image/png",
        _ => "image/jpeg",
    };
    let mut response = respond(media_type, frame.image);
    if let Ok(info) = json!(frame.info).to_string().try_into() {
        response.headers_mut().insert("boscage-frame", info);
    }
    Ok(response)
}

/// The `seen` query parameter: the number of the last status or frame that the page has.
fn seen(uri: &Uri) -> u64 {
    let number = uri.query().and_then(|query| query.strip_prefix("seen="));
    number.and_then(|text| text.parse().ok()).unwrap_or(0)
}

async fn long_poll<T: Clone>(
    mut receiver: watch::Receiver<T>,
    is_new: impl FnMut(&T) -> bool,
) -> Result<T, Rejection> {
    match timeout(TIMEOUT, receiver.wait_for(is_new)).await {
        Ok(Ok(value)) => Ok(value.clone()),
        _ => Err((StatusCode::NO_CONTENT, String::new())),
    }
}

async fn read_json<T: DeserializeOwned>(body: Incoming) -> Result<T, Rejection> {
    let malformed = |reason: String| (StatusCode::BAD_REQUEST, reason);
    match timeout(TIMEOUT, Limited::new(body, MAX_BODY_BYTES).collect()).await {
        Ok(Ok(body)) => {
            serde_json::from_slice(&body.to_bytes()).map_err(|cause| malformed(cause.to_string()))
        }
        Ok(Err(cause)) if cause.is::<LengthLimitError>() => Err((
            StatusCode::PAYLOAD_TOO_LARGE,
            format!("send at most {MAX_BODY_BYTES} bytes"),
        )),
        Ok(Err(cause)) => Err(malformed(cause.to_string())),
        Err(_) => Err((StatusCode::REQUEST_TIMEOUT, "send it sooner".into())),
    }
}

fn respond(media_type: &'static str, body: impl Into<Bytes>) -> Response {
    let mut response = Response::new(Full::new(body.into()));
    (response.headers_mut()).insert(CONTENT_TYPE, HeaderValue::from_static(media_type));
    response
}

fn reject((status, reason): Rejection) -> Response {
    let mut response = respond(TEXT, reason);
    *response.status_mut() = status;
    response
}

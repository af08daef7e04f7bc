//! Keeps other web sites away from the viewer.
//!
//! A site can make a browser send requests to the loopback address, and can point a name of its own
//! at that address to read the answers. The browser tells on it in `Origin` and in `Host`.

use hyper::header::{CONTENT_TYPE, HOST, ORIGIN};
use hyper::http::request::Parts;
use hyper::{Method, StatusCode};

/// A status, and the reason for it.
pub(super) type Refusal = (StatusCode, String);

pub(super) fn admit(request: &Parts) -> Result<(), Refusal> {
    let header = |name: &str| {
        let mut values = request.headers.get_all(name).iter();
        let first = values.next()?;
        // One that is repeated or unreadable matches nothing.
        let only = first.to_str().ok().filter(|_| values.next().is_none());
        Some(only.unwrap_or(""))
    };
    let forbid = |reason: &str| Err((StatusCode::FORBIDDEN, reason.into()));
    let host = header(HOST.as_str()).unwrap_or("");
    if !is_loopback(host) || request.uri.authority().is_some() {
        return forbid("the viewer answers only as 127.0.0.1 or localhost");
    }
    let is_foreign =
        header(ORIGIN.as_str()).is_some_and(|o| o.strip_prefix("http://") != Some(host));
    // A picture on another site is fetched without an `Origin`. A link to the page does no harm.
    let is_embedded = header("sec-fetch-site").is_some_and(|s| s != "same-origin" && s != "none")
        && request.uri.path() != "/";
    if is_foreign || is_embedded {
        return forbid("the viewer answers only its own page");
    }
    // No form can send JSON, and no other site's script may without asking first.
    let media_type = header(CONTENT_TYPE.as_str()).and_then(|text| text.split(';').next());
    if request.method == Method::POST && media_type != Some("application/json") {
        let reason = "send application/json".into();
        return Err((StatusCode::UNSUPPORTED_MEDIA_TYPE, reason));
    }
    Ok(())
}

/// Any port will do, since a tunnel may give the viewer another.
fn is_loopback(host: &str) -> bool {
    let (name, port) = host.split_once(':').unwrap_or((host, "80"));
    (name == "127.0.0.1" || name.eq_ignore_ascii_case("localhost")) && port.parse::<u16>().is_ok()
}

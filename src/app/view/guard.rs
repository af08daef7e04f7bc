//! Protects the viewer from cross-site requests (CSRF) and DNS rebinding.
//!
//! A web site can make a browser send requests to the loopback address, and can resolve its own
//! host name to that address to read the responses. The `Origin` and `Host` headers reveal both.

use hyper::header::{CONTENT_TYPE, HOST, ORIGIN};
use hyper::http::request::Parts;
use hyper::{Method, StatusCode};

/// An HTTP status code, and the reason to send with it.
pub(super) type Rejection = (StatusCode, String);

pub(super) fn check_request(request: &Parts) -> Result<(), Rejection> {
    let header = |name: &str| {
        let mut values = request.headers.get_all(name).iter();
        let first = values.next()?;
        // A repeated or unreadable header becomes "", which matches nothing.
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
    // An image embedded in another site is fetched without an `Origin`. A link to the page is
    // harmless.
    let is_embedded = header("sec-fetch-site").is_some_and(|s| s != "same-origin" && s != "none")
        && request.uri.path() != "/";
    if is_foreign || is_embedded {
        return forbid("the viewer answers only its own page");
    }
    // A form cannot send JSON, and another site's script cannot without a CORS preflight.
    let media_type = header(CONTENT_TYPE.as_str()).and_then(|text| text.split(';').next());
    if request.method == Method::POST && media_type != Some("application/json") {
        let reason = "send application/json".into();
        return Err((StatusCode::UNSUPPORTED_MEDIA_TYPE, reason));
    }
    Ok(())
}

/// Any port is accepted, since a tunnel may forward the viewer to a different one.
fn is_loopback(host: &str) -> bool {
    let (name, port) = host.split_once(':').unwrap_or((host, "80"));
    (name == "127.0.0.1" || name.eq_ignore_ascii_case("localhost")) && port.parse::<u16>().is_ok()
}

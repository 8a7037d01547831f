//! Keeps other web sites away from the server.
//!
//! A site can reach a local port through its visitor's browser. The Origin header gives such a
//! request away; so does the Host header, when the site has pointed its own name at this machine.

use super::refusal::Refusal;
use axum::extract::{Request, State};
use axum::http::header::{HOST, ORIGIN};
use axum::http::{HeaderValue, Method, StatusCode};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use std::net::IpAddr;
use std::sync::Arc;

const HEADERS: [(&str, &str); 4] = [
    (
        "content-security-policy",
        "default-src 'self'; img-src 'self' data:; base-uri 'none'; frame-ancestors 'none'",
    ),
    ("x-content-type-options", "nosniff"),
    ("cross-origin-resource-policy", "same-origin"),
    ("cache-control", "no-cache"),
];

pub(super) struct Guard {
    /// Whether the server listens on loopback alone.
    pub loopback: bool,
    /// Names that it answers to besides `localhost`.
    pub names: Vec<String>,
}

impl Guard {
    fn objection(&self, request: &Request) -> Option<&'static str> {
        let header = |name: &str| Some(request.headers().get(name)?.to_str().unwrap_or_default());
        let Some(host) = header(HOST.as_str()).filter(|host| self.answers_to(host)) else {
            return Some(
                "this server does not answer to that host name; it must be allowed at the start",
            );
        };
        let foreign = |origin: &str| {
            let site = origin.strip_prefix("http://").or_else(|| origin.strip_prefix("https://"));
            !site.is_some_and(|site| site.eq_ignore_ascii_case(host))
        };
        // Pictures and sounds are fetched with no Origin, but browsers still say who asked.
        let embedded = matches!(header("sec-fetch-site"), Some("cross-site" | "same-site"));
        let link_to_page = request.method() == Method::GET && request.uri().path() == "/";
        (header(ORIGIN.as_str()).is_some_and(foreign) || (embedded && !link_to_page))
            .then_some("requests from other sites are refused")
    }

    /// Any port will do, since a tunnel may change it.
    fn answers_to(&self, host: &str) -> bool {
        let name = match host.rsplit_once(':') {
            Some((name, port)) if port.parse::<u16>().is_ok() => name,
            _ => host,
        };
        let bare = name.strip_prefix('[').and_then(|name| name.strip_suffix(']')).unwrap_or(name);
        bare.parse::<IpAddr>().is_ok_and(|address| address.is_loopback() || !self.loopback)
            || name.eq_ignore_ascii_case("localhost")
            || self.names.iter().any(|allowed| allowed.eq_ignore_ascii_case(name))
    }
}

pub(super) async fn check(
    State(guard): State<Arc<Guard>>,
    request: Request,
    next: Next,
) -> Response {
    let mut response = match guard.objection(&request) {
        Some(reason) => Refusal::new(StatusCode::FORBIDDEN, reason).into_response(),
        None => next.run(request).await,
    };
    for (name, value) in HEADERS {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}

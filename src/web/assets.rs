//! The page's files, built into the binary.

use axum::Router;
use axum::http::header::CONTENT_TYPE;
use axum::routing::get;

macro_rules! files {
    ($($name:literal),+ $(,)?) => {
        &[$((concat!("/page/", $name), include_str!(concat!("page/", $name)))),+]
    };
}

const PAGE: &[(&str, &str)] = &[("/", include_str!("page/index.html"))];
const STYLES: &[(&str, &str)] = files!["common.css", "search.css", "sort.css"];
const SCRIPTS: &[(&str, &str)] = files![
    "api.js",
    "board.js",
    "colours.js",
    "dom.js",
    "finder.js",
    "keys.js",
    "main.js",
    "map.js",
    "metric.js",
    "player.js",
    "saver.js",
    "search.js",
    "sort.js",
    "sorting.js",
];

/// A route for each file, so that no request ever names a file on disk.
pub(super) fn router() -> Router {
    let mut router = Router::new();
    for (files, kind) in [
        (PAGE, "text/html; charset=utf-8"),
        (STYLES, "text/css; charset=utf-8"),
        (SCRIPTS, "text/javascript; charset=utf-8"),
    ] {
        for &(path, text) in files {
            router = router.route(path, get(([(CONTENT_TYPE, kind)], text)));
        }
    }
    router
}

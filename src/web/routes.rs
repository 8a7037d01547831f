//! What each address under `/api` does. `page/api.js` is the other end.

use super::catalogue::{Catalogue, Id};
use super::metrics::{Ear, MetricState, Metrics, Space};
use super::refusal::{Answer, Refusal};
use super::sortings::{Dot, Listener, Sortings};
use super::sounds::{self, Sound, Sounds};
use crate::similarity::{Description, SearchOptions};
use axum::extract::{Path, Query, Request, State};
use axum::http::StatusCode;
use axum::http::header::{CONTENT_LENGTH, CONTENT_TYPE};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use serde::Deserialize;
use serde_json::{Value, json};
use std::collections::HashMap;
use std::sync::Arc;

const UPLOAD_BYTES: usize = 50_000_000;
const MOST_NEIGHBORS: usize = 100;

/// All that the requests share.
pub(super) struct Site {
    pub name: String,
    pub catalogue: Arc<Catalogue>,
    pub sortings: Arc<Sortings>,
    pub metrics: Arc<Metrics>,
    pub sounds: Sounds,
}

type Shared = State<Arc<Site>>;

pub(super) fn router(site: Site) -> Router {
    Router::new()
        .route("/api/library", get(library))
        .route("/api/sorting", get(sorting).post(change_sorting))
        .route("/api/metric", get(metric).post(train))
        .route("/api/map", get(map))
        .route("/api/sounds", post(upload))
        .route("/api/sounds/{id}/audio", get(audio))
        .route("/api/sounds/{id}/picture", get(picture))
        .route("/api/sounds/{id}/nearest", get(nearest))
        .with_state(Arc::new(site))
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
enum MetricName {
    None,
    Builtin,
    Mine,
    Consensus,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Choice {
    listener: String,
    /// Absent, it is the library's own choice.
    metric: Option<MetricName>,
    count: Option<usize>,
}

impl Choice {
    fn listener(&self) -> Answer<Listener> {
        if self.listener.is_empty() {
            return Err(Refusal::bad_request("Give your name in Sort first."));
        }
        Ok(Listener::new(&self.listener)?)
    }

    fn ear(&self) -> Answer<Option<Ear>> {
        Ok(match self.metric {
            None | Some(MetricName::None | MetricName::Builtin) => None,
            Some(MetricName::Mine) => Some(Ear::One(self.listener()?)),
            Some(MetricName::Consensus) => Some(Ear::Consensus),
        })
    }

    fn space(&self, site: &Site) -> Answer<Arc<Space>> {
        Ok(match self.metric {
            Some(MetricName::Builtin) => site.metrics.builtin()?,
            None if site.catalogue.library.prefers_builtin() => site.metrics.builtin()?,
            _ => site.metrics.space(self.ear()?.as_ref())?,
        })
    }

    fn trained_ear(&self) -> Answer<Ear> {
        self.ear()?.ok_or_else(|| Refusal::bad_request("choose the metric mine or consensus"))
    }
}

/// Runs work on a thread of its own, so that a search never delays a sound or a save.
async fn aside<T: IntoResponse>(work: impl FnOnce() -> Answer<T> + Send + 'static) -> Response {
    let outcome = tokio::task::spawn_blocking(|| work().into_response()).await;
    outcome.unwrap_or_else(|_| {
        Refusal::new(StatusCode::INTERNAL_SERVER_ERROR, "a fault in timbrel").into_response()
    })
}

async fn library(State(site): Shared) -> Response {
    aside(move || {
        let catalogue = &site.catalogue;
        let mut kinds = HashMap::new();
        let describe = |note| {
            let unseen = kinds.len();
            let kind = *kinds.entry(catalogue.kind(note)).or_insert(unseen);
            json!({ "id": catalogue.id(note), "name": catalogue.path(note), "kind": kind })
        };
        let notes: Vec<Value> = (0..catalogue.library.len()).map(describe).collect();
        Ok(Json(json!({
            "name": site.name,
            "notes": notes,
            "has_families": (0..catalogue.library.len()).any(|note| catalogue.library.family(note).is_some()),
            "has_builtin": catalogue.library.description() == Description::Full,
            "metric": if catalogue.library.prefers_builtin() { "builtin" } else { "none" },
            "upload_bytes": UPLOAD_BYTES,
            "seconds": sounds::LONGEST_S,
        })))
    })
    .await
}

async fn sorting(State(site): Shared, Query(choice): Query<Choice>) -> Response {
    aside(move || Ok(Json(site.sortings.dots(&choice.listener()?)?))).await
}

async fn change_sorting(
    State(site): Shared,
    Query(choice): Query<Choice>,
    Json(dots): Json<Vec<Dot>>,
) -> Response {
    aside(move || Ok(Json(site.sortings.change(&choice.listener()?, &dots)?))).await
}

async fn metric(State(site): Shared, Query(choice): Query<Choice>) -> Response {
    aside(move || Ok(Json(site.metrics.state(&choice.trained_ear()?)?))).await
}

async fn train(State(site): Shared, Query(choice): Query<Choice>) -> Response {
    aside(move || -> Answer<Json<MetricState>> {
        let ear = choice.trained_ear()?;
        site.metrics.start(&ear)?;
        Ok(Json(site.metrics.state(&ear)?))
    })
    .await
}

async fn map(State(site): Shared, Query(choice): Query<Choice>) -> Response {
    aside(move || {
        let space = choice.space(&site)?;
        let points =
            space.map()?.iter().zip(0..).map(|([x, y], note)| (site.catalogue.id(note), *x, *y));
        Ok(Json(points.collect::<Vec<_>>()))
    })
    .await
}

async fn upload(State(site): Shared, request: Request) -> Answer<Response> {
    let too_large = || {
        let limit = format!("a file may hold at most {} MB", UPLOAD_BYTES / 1_000_000);
        Refusal::new(StatusCode::PAYLOAD_TOO_LARGE, limit)
    };
    let declared = request
        .headers()
        .get(CONTENT_LENGTH)
        .and_then(|text| text.to_str().ok()?.parse::<u64>().ok());
    if declared.is_some_and(|bytes| bytes > UPLOAD_BYTES as u64) {
        return Err(too_large());
    }
    let bytes =
        axum::body::to_bytes(request.into_body(), UPLOAD_BYTES).await.map_err(|_| too_large())?;
    Ok(aside(move || Ok(Json(json!({ "id": site.sounds.receive(bytes.into())? })))).await)
}

async fn audio(State(site): Shared, Path(id): Path<Id>) -> Response {
    aside(move || Ok(([(CONTENT_TYPE, "audio/wav")], site.sounds.playable(id)?))).await
}

async fn picture(State(site): Shared, Path(id): Path<Id>) -> Response {
    aside(move || Ok(([(CONTENT_TYPE, "image/svg+xml")], site.sounds.picture(id)?))).await
}

async fn nearest(
    State(site): Shared,
    Path(id): Path<Id>,
    Query(choice): Query<Choice>,
) -> Response {
    aside(move || {
        let (sound, catalogue) = (site.sounds.find(id)?, &site.catalogue);
        let space = choice.space(&site)?;
        let count = choice.count.unwrap_or(10).clamp(1, MOST_NEIGHBORS);
        let options = SearchOptions { count, ..SearchOptions::default() };
        let hit = |note, distance: f32| {
            let metadata = catalogue.library.metadata(note);
            let mut hit =
                json!({ "id": catalogue.id(note), "distance": distance, "metadata": metadata });
            if let Some(span) = catalogue.library.notes()[note].span() {
                (hit["start_s"], hit["end_s"]) = (json!(span.start_s()), json!(span.end_s()));
            }
            hit
        };
        let (query, found) = match sound {
            Sound::Note(note) => (hit(note, 0.0), space.searcher.by_note(note, &options)?),
            Sound::Upload(clip) => (
                json!({ "id": id, "distance": 0.0, "metadata": {} }),
                space.searcher.by_samples(&clip.samples, clip.sample_rate, &options)?,
            ),
        };
        let neighbors: Vec<Value> =
            found.iter().map(|near| hit(near.note, near.distance)).collect();
        Ok(Json(json!({ "query": query, "neighbors": neighbors })))
    })
    .await
}

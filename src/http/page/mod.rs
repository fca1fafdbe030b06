//! The operator's page: static files, embedded in the binary.
//!
//! They hold nothing of any build. The page asks the API for all that it shows.

use axum::Router;
use axum::http::header;
use axum::response::IntoResponse;
use axum::routing::get;

/// The page may load its own files and call its own daemon, and may turn no string into markup.
const CONTENT_SECURITY_POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; \
    img-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'; \
    frame-ancestors 'none'; require-trusted-types-for 'script'";

const INDEX: File = File {
    path: "index.html",
    text: include_str!("index.html"),
};

macro_rules! embed {
    ($($path:literal,)*) => {
        &[$(File { path: $path, text: include_str!(concat!("assets/", $path)) }),*]
    };
}

/// Everything in `assets/`, which is served under `/page/`.
const ASSETS: &[File] = embed![
    "data/address.js",
    "data/api.js",
    "data/build.js",
    "data/condition.js",
    "data/feed.js",
    "data/layer.js",
    "data/state.js",
    "icon.svg",
    "lib/box.js",
    "lib/dom.js",
    "lib/format.js",
    "lib/gestures.js",
    "lib/names.js",
    "lib/preferences.js",
    "lib/scale.js",
    "lib/surface.js",
    "main.js",
    "model/model.js",
    "model/orbit.js",
    "model/parts.js",
    "model/rasteriser.js",
    "model/scene.js",
    "panels/actions.js",
    "panels/advice.js",
    "panels/banner.js",
    "panels/catalogue.js",
    "panels/findings.js",
    "panels/header.js",
    "panels/link.js",
    "panels/log.js",
    "panels/notices.js",
    "panels/parts.js",
    "panels/prompt.js",
    "panels/scan.js",
    "panels/session.js",
    "panels/sound.js",
    "panels/tabs.js",
    "panels/verdict.js",
    "section/locator.js",
    "section/section.js",
    "section/slabs.js",
    "style/banner.css",
    "style/base.css",
    "style/controls.css",
    "style/layout.css",
    "style/panels.css",
    "style/parts.css",
    "style/stage.css",
    "style/tables.css",
    "style/timeline.css",
    "timeline/chart.js",
    "timeline/controls.js",
    "timeline/player.js",
    "timeline/strip.js",
    "timeline/trends.js",
    "viewer/camera.js",
    "viewer/heights.js",
    "viewer/legend.js",
    "viewer/paint.js",
    "viewer/part-map.js",
    "viewer/picture.js",
    "viewer/pixels.js",
    "viewer/png.js",
    "viewer/profile.js",
    "viewer/viewer.js",
    "viewer/viewport.js",
];

struct File {
    path: &'static str,
    text: &'static str,
}

impl File {
    fn content_type(&self) -> &'static str {
        match self.path.rsplit('.').next() {
            Some("html") => "text/html; charset=utf-8",
            Some("css") => "text/css; charset=utf-8",
            Some("svg") => "image/svg+xml",
            _ => "text/javascript; charset=utf-8",
        }
    }

    async fn serve(&'static self) -> impl IntoResponse {
        let headers = [
            (header::CONTENT_TYPE, self.content_type()),
            (header::CONTENT_SECURITY_POLICY, CONTENT_SECURITY_POLICY),
            (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
            (header::REFERRER_POLICY, "no-referrer"),
            // After an upgrade, a cached module must not meet a new one.
            (header::CACHE_CONTROL, "no-cache"),
        ];
        (headers, self.text)
    }
}

/// `GET /` and the files that it loads.
pub fn routes<S: Clone + Send + Sync + 'static>() -> Router<S> {
    let index = Router::new().route("/", get(|| INDEX.serve()));
    ASSETS.iter().fold(index, |router, file| {
        router.route(&format!("/page/{}", file.path), get(|| file.serve()))
    })
}

#[cfg(test)]
mod tests {
    use std::path::{Path, PathBuf};

    use super::*;

    fn files_under(folder: &Path) -> Vec<PathBuf> {
        let entries = folder.read_dir().unwrap();
        entries
            .map(|entry| entry.unwrap().path())
            .flat_map(|path| match path.is_dir() {
                true => files_under(&path),
                false => vec![path],
            })
            .collect()
    }

    #[test]
    fn every_asset_is_embedded() {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("src/http/page/assets");
        for path in files_under(&folder) {
            let is_embedded = ASSETS.iter().any(|file| folder.join(file.path) == path);
            assert!(is_embedded, "{} is not in ASSETS", path.display());
        }
    }
}

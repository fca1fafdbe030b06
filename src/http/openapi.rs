//! The OpenAPI document. Each route adds itself to it; this is what they have in common.

use std::sync::Arc;

use axum::{Extension, Json};
use utoipa::OpenApi as _;
use utoipa::openapi::path::OperationBuilder;
use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityScheme};
use utoipa::openapi::{Content, HttpMethod, OpenApi, Ref, RefOr, ResponseBuilder};

use super::ErrorBody;

#[derive(utoipa::OpenApi)]
#[openapi(
    info(title = "ebmon"),
    components(schemas(ErrorBody)),
    security((), ("token" = [])),
)]
struct Preamble;

/// This document.
#[utoipa::path(get, path = "/api/v1/openapi.json", responses((status = OK, body = Object)))]
pub async fn openapi(Extension(document): Extension<Arc<OpenApi>>) -> Json<Arc<OpenApi>> {
    Json(document)
}

/// The whole document, from what the routes said of themselves.
pub fn complete(routes: OpenApi) -> OpenApi {
    let mut document = Preamble::openapi().merge_from(routes);
    let bearer = SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer));
    (document.components.get_or_insert_default()).add_security_scheme("token", bearer);

    let html = ResponseBuilder::new().content("text/html", Content::default());
    let page = OperationBuilder::new()
        .summary(Some("The operator's page."))
        .response("200", html);
    (document.paths).add_path_operation("/", vec![HttpMethod::Get], page);

    let body = Content::new(Some(Ref::from_schema_name("ErrorBody")));
    let error = ResponseBuilder::new().content("application/json", body);
    let error = error.build();
    let items = document.paths.paths.values_mut();
    let operations = items.flat_map(|item| [&mut item.get, &mut item.post, &mut item.delete]);
    for operation in operations.flatten() {
        let responses = &mut operation.responses.responses;
        responses.insert("default".into(), error.clone().into());
        // OpenAPI requires a description of each response.
        for (status, response) in responses {
            if let RefOr::T(response) = response
                && response.description.is_empty()
            {
                response.description = if status == "200" { "Done" } else { "An error" }.into();
            }
        }
    }
    document
}

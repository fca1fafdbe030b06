//! A message as each kind of receiver takes it. Names that users typed stay text in all of them.

use quick_xml::escape::partial_escape;
use serde_json::{Value, json};

use super::message::{Headline, Message, to_json};
use crate::config::WebhookFormat;

/// Even at four bytes each, this is under the 4,096 past which ntfy makes a message a file.
const MAX_TEXT_CHARS: usize = 900;
const LINK_LABEL: &str = "Open in ebmon";

pub struct Request {
    pub headers: Vec<(&'static str, String)>,
    pub body: Vec<u8>,
}

pub fn request(format: WebhookFormat, message: &Message) -> Request {
    let Headline { title, text, link } = &message.headline;
    let text: String = text.chars().take(MAX_TEXT_CHARS).collect();
    let body = match format {
        WebhookFormat::Json => to_json(message),
        WebhookFormat::Slack => {
            let [text, link] = [&text, link].map(partial_escape);
            to_json(&json!({"text": format!("{text}\n<{link}|{LINK_LABEL}>")}))
        }
        // It refuses any field that it does not know, and has no escape for a mention's brackets.
        WebhookFormat::GoogleChat => {
            let text = text.replace('<', "‹").replace('>', "›");
            to_json(&json!({"text": format!("{text}\n<{link}|{LINK_LABEL}>")}))
        }
        WebhookFormat::Teams => to_json(&adaptive_card(title, &text, link)),
        WebhookFormat::Ntfy => {
            let priority = if message.is_test() {
                "default"
            } else {
                "urgent"
            };
            let headers = [
                ("content-type", "text/plain; charset=utf-8"),
                ("title", title),
                ("priority", priority),
                ("click", link),
            ];
            return Request {
                headers: headers.map(|(name, value)| (name, value.into())).into(),
                body: text.into(),
            };
        }
    };
    Request {
        headers: vec![("content-type", "application/json".into())],
        body,
    }
}

/// A Teams workflow posts only `attachments`, and silently drops a body that has none.
/// Users' text goes in a `TextRun`, since a `TextBlock` is read as Markdown.
fn adaptive_card(title: &str, text: &str, link: &str) -> Value {
    json!({"type": "message", "attachments": [{
        "contentType": "application/vnd.microsoft.card.adaptive",
        "contentUrl": null,
        "content": {
            "$schema": "http://adaptivecards.io/schemas/adaptive-card.json",
            "type": "AdaptiveCard",
            "version": "1.2",
            "body": [
                {"type": "TextBlock", "text": title, "weight": "Bolder", "size": "Medium"},
                {"type": "RichTextBlock", "inlines": [{"type": "TextRun", "text": text}]},
            ],
            "actions": [{"type": "Action.OpenUrl", "title": LINK_LABEL, "url": link}],
        },
    }]})
}

/// The format that a well-known host needs, and its name in the configuration.
pub fn needed_by(host: &str) -> Option<(WebhookFormat, &'static str)> {
    let host = format!(".{}", host.to_ascii_lowercase());
    let teams = (WebhookFormat::Teams, "teams");
    let services = [
        (".hooks.slack.com", (WebhookFormat::Slack, "slack")),
        (
            ".chat.googleapis.com",
            (WebhookFormat::GoogleChat, "google-chat"),
        ),
        (".api.powerplatform.com", teams),
        (".logic.azure.com", teams),
        (".ntfy.sh", (WebhookFormat::Ntfy, "ntfy")),
    ];
    let mut known = services.into_iter();
    known.find_map(|(domain, format)| host.ends_with(domain).then_some(format))
}

//! Reads ids, and the way to the next page, out of a JSON reply.

use std::{fmt, rc::Rc, str::FromStr};

use anyhow::{Context, anyhow, bail, ensure};
use jiter::JsonValue;

use super::client::Reply;
use crate::{limits::MAX_ID_BYTES, printable::printable};

/// Where replies usually point to their next page. A crawl that ignored one would see only part of each list.
const USUAL_NEXT: [&str; 12] = [
    "/next",
    "/next_page",
    "/next_url",
    "/next_cursor",
    "/nextCursor",
    "/next_page_token",
    "/nextPageToken",
    "/links/next",
    "/paging/next",
    "/pagination/next",
    "/meta/next_token",
    "/@odata.nextLink",
];

/// A JSON pointer (RFC 6901).
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Pointer(String);

impl FromStr for Pointer {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if !text.is_empty() && !text.starts_with('/') {
            return Err(format!("a JSON pointer starts with a slash, as in /{}", text.replace('.', "/")));
        }
        Ok(Self(text.to_owned()))
    }
}

impl fmt::Display for Pointer {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(if self.0.is_empty() { "its top level" } else { &self.0 })
    }
}

fn find<'a, 'j>(root: &'a JsonValue<'j>, pointer: &str) -> Option<&'a JsonValue<'j>> {
    pointer.split('/').skip(1).try_fold(root, |value, step| match value {
        JsonValue::Array(items) => items.get(step.parse::<usize>().ok()?),
        JsonValue::Object(fields) => {
            let step = step.replace("~1", "/").replace("~0", "~");
            fields.iter().rfind(|(name, _)| *name == step).map(|(_, value)| value)
        }
        _ => None,
    })
}

/// How a list goes on. The strings name query parameters.
pub(crate) enum Paging {
    LinkHeader,
    Link(Pointer),
    Cursor(Pointer, String),
    Numbered(String),
    Offset(String),
}

/// Where things are in a reply.
pub(crate) struct ReplyFormat {
    pub list: Pointer,
    /// Within an item that is an object or an array.
    pub id: Pointer,
    pub paging: Paging,
}

pub(super) struct Page {
    pub ids: Vec<Rc<str>>,
    /// A link or a cursor.
    pub next: Option<String>,
}

impl Page {
    pub(super) fn read(reply: &Reply, format: &ReplyFormat) -> anyhow::Result<Self> {
        let body = reply.body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&reply.body);
        let root =
            JsonValue::parse(body, false).map_err(|error| anyhow!("the reply is not JSON: {error}"))?;
        let ids = match find(&root, &format.list.0) {
            Some(JsonValue::Array(items)) => items.iter().map(|item| id(item, &format.id)).collect(),
            // Some languages write an empty list so.
            Some(JsonValue::Null) => Ok(Vec::new()),
            _ => bail!("the reply has no list at {}{}", format.list, suggest_list(&root)),
        }?;
        let next = match &format.paging {
            Paging::Cursor(pointer, _) => onward(&root, &pointer.0)?,
            Paging::Link(pointer) => {
                let link = onward(&root, &pointer.0)?;
                let is_link = link.as_ref().is_none_or(|link| link.contains(['/', '?']));
                ensure!(
                    is_link,
                    "{pointer} holds no link; if it is a cursor, name its parameter with --cursor-param"
                );
                link
            }
            Paging::LinkHeader if reply.next_link.is_none() => {
                if let Some(field) =
                    USUAL_NEXT.iter().find(|field| matches!(onward(&root, field), Ok(Some(_))))
                {
                    bail!(
                        "the reply is one page of several; give --next {field}, and --cursor-param if that is no URL"
                    );
                }
                None
            }
            _ => reply.next_link.clone(),
        };
        Ok(Self { ids, next })
    }
}

/// An integer keeps every digit.
fn scalar(value: &JsonValue) -> Option<String> {
    match value {
        JsonValue::Str(text) => Some(text.to_string()),
        JsonValue::Int(number) => Some(number.to_string()),
        JsonValue::BigInt(number) => Some(number.to_string()),
        _ => None,
    }
}

fn id(item: &JsonValue, pointer: &Pointer) -> anyhow::Result<Rc<str>> {
    let id = match item {
        JsonValue::Object(_) | JsonValue::Array(_) => {
            find(item, &pointer.0).and_then(scalar).with_context(|| {
                format!("an item has no string or integer at {pointer}; --id says where its id is")
            })?
        }
        _ => scalar(item).context("an item of the list is neither a string nor an integer")?,
    };
    ensure!((1..=MAX_ID_BYTES).contains(&id.len()), "an id has {} bytes, not 1 to {MAX_ID_BYTES}", id.len());
    Ok(id.into())
}

/// The link or cursor at `pointer`. The last page has none, or null, false, 0 or an empty string.
fn onward(root: &JsonValue, pointer: &str) -> anyhow::Result<Option<String>> {
    match find(root, pointer) {
        None | Some(JsonValue::Null | JsonValue::Bool(false)) => Ok(None),
        Some(value) => {
            let next = scalar(value).with_context(|| format!("{pointer} is neither a link nor a cursor"))?;
            Ok(Some(next).filter(|next| !matches!(&**next, "" | "0")))
        }
    }
}

fn suggest_list(root: &JsonValue) -> String {
    fn first_list(value: &JsonValue) -> Option<String> {
        match value {
            JsonValue::Array(_) => Some(String::new()),
            JsonValue::Object(fields) => fields.iter().find_map(|(name, value)| {
                Some(format!("/{}{}", name.replace('~', "~0").replace('/', "~1"), first_list(value)?))
            }),
            _ => None,
        }
    }
    let pointer = first_list(root).filter(|pointer| pointer.len() < 200);
    pointer.map_or_else(String::new, |pointer| format!("; try --list '{}'", printable(&pointer)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(body: &str, list: &str) -> Result<Vec<String>, String> {
        let reply = Reply { address: String::new(), next_link: None, body: body.into() };
        let format = ReplyFormat { list: list.parse()?, id: "/id".parse()?, paging: Paging::LinkHeader };
        let page = Page::read(&reply, &format).map_err(|error| error.to_string())?;
        Ok(page.ids.iter().map(ToString::to_string).collect())
    }

    #[test]
    fn ids_are_strings_integers_or_fields_and_keep_every_digit() {
        let body = r#"{"a/b": [["01", 1, {"id": 123456789012345678901234567890}]], "next": null}"#;
        assert_eq!(read(body, "/a~1b/0").unwrap(), ["01", "1", "123456789012345678901234567890"]);
    }

    #[test]
    fn a_reply_of_another_shape_is_explained() {
        for (body, list, words) in [
            ("<html>", "", "not JSON"),
            (&"[".repeat(100_000), "", "not JSON"),
            (r#"{"n": 1, "data": {"friends": []}}"#, "", "try --list '/data/friends'"),
            (r#"[{"login": "bo"}]"#, "", "--id says where"),
            ("[1.5]", "", "neither a string nor an integer"),
            (r#"[""]"#, "", "an id has 0 bytes"),
            (r#"{"ids": [1], "next_cursor": 77}"#, "/ids", "give --next /next_cursor"),
            ("[]", "data.friends", "as in /data/friends"),
        ] {
            let message = read(body, list).unwrap_err();
            assert!(message.contains(words), "{message}");
        }
    }
}

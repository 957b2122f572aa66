//! The addresses of a crawl.

use anyhow::Context;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use url::{Position, Url};

/// All but RFC 3986's unreserved characters.
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

/// Stands for `{node}` while the URL is parsed, which would escape the braces.
const MARK: &str = "graphtap-node-goes-here";

/// An address with a place for a node's id in its path or query.
#[derive(Clone, Debug)]
pub(crate) struct Template(String);

impl Template {
    pub(crate) fn parse(text: &str) -> Result<Self, String> {
        let mut url =
            Url::parse(&text.replace("{node}", MARK)).map_err(|error| format!("bad URL: {error}"))?;
        url.set_fragment(None);
        if url[..Position::BeforePath].contains(MARK) {
            return Err("{node} can't be part of the URL's host, since an id would choose the server".into());
        }
        if !url.as_str().contains(MARK) {
            return Err(
                "the URL needs {node} where an id goes, as in 'https://example.com/users/{node}/friends'"
                    .into(),
            );
        }
        Ok(Self(url.into()))
    }

    pub(super) fn address(&self, node: &str) -> String {
        // Bare, the ids `.` and `..` would mean another path.
        let escaped = if matches!(node, "." | "..") { NON_ALPHANUMERIC } else { ESCAPED };
        self.0.replace(MARK, &utf8_percent_encode(node, escaped).to_string())
    }

    pub(super) fn origin(&self) -> Option<url::Origin> {
        super::origin(&self.0)
    }
}

/// `address` with `name=value` in its query, in place of any value that it had.
pub(super) fn with_parameter(address: &str, name: &str, value: &str) -> String {
    let (path, query) = address.split_once('?').unwrap_or((address, ""));
    let key = utf8_percent_encode(name, ESCAPED).to_string();
    let is_other =
        |pair: &&str| pair.split('=').next().is_some_and(|other| !["", name, &key].contains(&other));
    let others: String = query.split('&').filter(is_other).flat_map(|pair| [pair, "&"]).collect();
    format!("{path}?{others}{key}={}", utf8_percent_encode(value, ESCAPED))
}

/// Where a link on the page at `base` leads.
pub(super) fn resolve(base: &str, link: &str) -> anyhow::Result<String> {
    let url = Url::parse(base).and_then(|base| base.join(link)).ok();
    let url = url.filter(|url| matches!(url.scheme(), "http" | "https"));
    Ok(url.context("the server gave a link that is no http or https address")?[..Position::AfterQuery]
        .to_owned())
}

/// The target of `rel="next"` in a `Link` header (RFC 8288).
pub(super) fn next_link(header: &str) -> Option<&str> {
    let is_next = |parameter: &str| {
        parameter.split_once('=').is_some_and(|(name, relations)| {
            let mut relations = relations.split([' ', '"']);
            name.trim().eq_ignore_ascii_case("rel") && relations.any(|one| one.eq_ignore_ascii_case("next"))
        })
    };
    let mut links = header.split('<').filter_map(|link| link.split_once('>'));
    links.find(|(_, parameters)| parameters.split([';', ',']).any(is_next)).map(|(target, _)| target)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_id_never_changes_the_shape_of_the_address() {
        let template = Template::parse("https://example.com/u/{node}/friends?of={node}#top").unwrap();
        for (id, escaped) in
            [("a.b-c", "a.b-c"), ("../é ?#&%", "..%2F%C3%A9%20%3F%23%26%25"), ("..", "%2E%2E")]
        {
            assert_eq!(template.address(id), format!("https://example.com/u/{escaped}/friends?of={escaped}"));
        }
        for bad in ["https://{node}.example.com/", "https://example.com{node}", "https://example.com/#{node}"]
        {
            assert!(Template::parse(bad).is_err(), "{bad}");
        }
    }

    #[test]
    fn a_parameter_replaces_its_old_value() {
        assert_eq!(with_parameter("/a?page=1&n=9", "page", "2"), "/a?n=9&page=2");
        assert_eq!(with_parameter("/a", "page[after]", "x=+"), "/a?page%5Bafter%5D=x%3D%2B");
    }

    #[test]
    fn the_next_link_is_found_among_others() {
        assert_eq!(
            next_link(r#"</a?p=1>; rel="prev", </a?p=3,4>; title="x"; rel="last next""#),
            Some("/a?p=3,4")
        );
        assert_eq!(next_link("</b>; rel=next, </c>; rel=last"), Some("/b"));
        assert_eq!(next_link(r#"</next>; rel="prev""#), None);
    }
}

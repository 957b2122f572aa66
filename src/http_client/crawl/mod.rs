//! A web API that lists one node's neighbours, as a [`Lookup`] for the triple samplers.

mod address;
mod client;
mod page;

use std::rc::Rc;

use anyhow::{bail, ensure};
use hashbrown::HashSet;
use url::Url;

pub(crate) use self::{
    address::Template,
    client::{BudgetSpent, Client, RequestPolicy},
    page::{Paging, Pointer, ReplyFormat},
};
use self::{client::Refusal, page::Page};
use crate::{
    limits::MAX_CRAWL_LIST_BYTES,
    triples::{Lookup, LookupError},
};

pub(crate) struct Crawler {
    pub template: Template,
    pub format: ReplyFormat,
    pub client: Client,
    pub starts: Vec<Rc<str>>,
    /// Whether a private or deleted node counts as having no neighbours.
    pub skip_hidden: bool,
}

impl Crawler {
    fn list(&mut self, node: &str) -> anyhow::Result<Vec<Rc<str>>> {
        let first = self.template.address(node);
        let (mut ids, mut bytes, mut visited) = (HashSet::new(), 0, HashSet::new());
        let (mut address, mut items) = (first.clone(), 0);
        for pages in 1.. {
            ensure!(
                visited.insert(xxhash_rust::xxh3::xxh3_128(address.as_bytes())),
                "its pages lead in a circle"
            );
            let reply = match self.client.get(&address) {
                Err(error) if error.downcast_ref().is_some_and(Refusal::hides) => {
                    return self.hidden(node, pages, error).map(|()| ids.into_iter().collect());
                }
                reply => reply?,
            };
            let page = Page::read(&reply, &self.format)?;
            let known = ids.len();
            items += page.ids.len();
            bytes += page.ids.iter().map(Self::bytes).sum::<usize>();
            ensure!(bytes <= MAX_CRAWL_LIST_BYTES, "its list is over {} MiB", MAX_CRAWL_LIST_BYTES >> 20);
            ids.extend(page.ids);
            // Past the end, some servers give an empty page and some the last one again.
            let grew = ids.len() > known;
            address = match (&self.format.paging, page.next) {
                (Paging::Numbered(name), _) if grew => {
                    address::with_parameter(&first, name, &(pages + 1).to_string())
                }
                (Paging::Offset(name), _) if grew => {
                    address::with_parameter(&first, name, &items.to_string())
                }
                (Paging::Cursor(_, name), Some(cursor)) => address::with_parameter(&first, name, &cursor),
                (Paging::LinkHeader | Paging::Link(_), Some(link)) => {
                    address::resolve(&reply.address, &link)?
                }
                _ => break,
            };
        }
        Ok(ids.into_iter().collect())
    }

    /// Whether a page that the server won't show merely ends the list.
    fn hidden(&self, node: &str, page: usize, error: anyhow::Error) -> anyhow::Result<()> {
        let is_missing = error.downcast_ref().is_some_and(Refusal::is_missing);
        if page > 1 {
            let is_guessed = matches!(self.format.paging, Paging::Numbered(_) | Paging::Offset(_));
            return if is_guessed && is_missing { Ok(()) } else { Err(error) };
        }
        match self.starts.iter().any(|start| **start == *node) {
            true if is_missing => bail!("{error}; the start is unknown, or the URL is wrong"),
            true => Err(error),
            false if self.skip_hidden => Ok(()),
            false => bail!("{error}; if some nodes are private or deleted, --mutual passes over them"),
        }
    }
}

impl Lookup for Crawler {
    type Node = Rc<str>;

    fn neighbours(&mut self, node: &Rc<str>) -> Result<Vec<Rc<str>>, LookupError> {
        self.list(node).map_err(|error| match error.downcast::<BudgetSpent>() {
            Ok(spent) => spent.into(),
            Err(other) => other.into(),
        })
    }

    /// The pointer, its two counts, the allocator's header and the text.
    fn bytes(node: &Rc<str>) -> usize {
        5 * size_of::<usize>() + node.len().next_multiple_of(16)
    }
}

/// Scheme, host and port: whom a request goes to.
fn origin(address: &str) -> Option<url::Origin> {
    Url::parse(address).ok().map(|url| url.origin())
}

//! Under `bipartite`, a source and a target are different nodes even under one id.

/// What stands before a source's id and a target's.
const PREFIXES: [&str; 2] = ["left:", "right:"];

/// The names of the last edge's ends.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Sides([String; 2]);

impl Sides {
    pub(crate) fn new(is_bipartite: bool) -> Option<Box<Self>> {
        is_bipartite.then(|| Box::new(Self(PREFIXES.map(str::to_owned))))
    }

    /// An empty id stays empty, since it names no node.
    #[inline]
    pub(crate) fn name<'a>(&'a mut self, (source, target): (&'a str, &'a str)) -> (&'a str, &'a str) {
        if source.is_empty() || target.is_empty() {
            return (source, target);
        }
        for ((name, prefix), id) in self.0.iter_mut().zip(PREFIXES).zip([source, target]) {
            name.truncate(prefix.len());
            name.push_str(id);
        }
        (&self.0[0], &self.0[1])
    }
}

/// An edge's ids as its record has them.
#[inline]
pub(crate) fn written_ids<'a>(ends: (&'a str, &'a str), is_bipartite: bool) -> (&'a str, &'a str) {
    let bare = || Some((ends.0.strip_prefix(PREFIXES[0])?, ends.1.strip_prefix(PREFIXES[1])?));
    if is_bipartite { bare().unwrap_or(ends) } else { ends }
}

/// What an id is called on each side. `None` if it names its side already.
pub(crate) fn sided_names(id: &str) -> Option<[String; 2]> {
    PREFIXES
        .iter()
        .all(|prefix| !id.starts_with(prefix))
        .then(|| PREFIXES.map(|prefix| format!("{prefix}{id}")))
}

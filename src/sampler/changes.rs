//! What a sampler does besides adding edges to a graph of all time: rows, steps, and starting over.

use xxhash_rust::xxh3::xxh3_64;

use super::{
    Deletions, Error, Lifetime, Options, Sampler, Spec,
    changelog::Change,
    profile::{Plain, Temporal},
    registry::{AnyMethod, AnyParams},
};
use crate::graph::Estimate;

/// As `window_steps`: windows end at every step, and no edge leaves them by age.
pub(crate) const ALL_STEPS: u32 = u32::MAX;

/// The method that serves a SPEC under these options.
pub(super) fn method_for(spec: &Spec, options: &Options) -> Result<AnyParams, Error> {
    let Options { deletions, window_steps, keep_names, directed, .. } = *options;
    let refuse = |reason: &str| Err(Error::Unsupported(reason.to_owned()));
    let plain = match spec.params {
        _ if deletions.is_ignored() && window_steps.is_none() && !directed => return Ok(spec.params.clone()),
        AnyParams::Exact(()) => Plain::Exact,
        AnyParams::Profile(pins) => Plain::Profile(pins),
        _ if directed => return refuse(&format!("{spec} can't keep direction; profile and exact can")),
        _ if window_steps.is_some() => return refuse(&format!("{spec} can't slide; profile and exact can")),
        _ => return refuse(&format!("{spec} can't remove an edge; profile and exact can")),
    };
    match window_steps {
        None if deletions == Deletions::Edge && !directed => Ok(spec.params.clone()),
        Some(0) => refuse("a window needs at least one step"),
        Some(steps) if steps != ALL_STEPS && !deletions.is_ignored() => {
            refuse("edges can't be removed from a sliding window")
        }
        _ if keep_names => {
            refuse("a sampler of rows, steps or directions can't keep the names of all its nodes")
        }
        _ => Ok(AnyParams::Temporal(plain)),
    }
}

/// Those that a restored method knows of itself.
pub(super) fn options_of(method: &AnyMethod) -> Options {
    let (deletions, window_steps) = match method {
        AnyMethod::Temporal(temporal) => (temporal.deletions, temporal.window_steps),
        AnyMethod::Profile(profile) if profile.expects_removals() => (Deletions::Edge, None),
        _ => (Deletions::Ignore, None),
    };
    let directed = matches!(method, AnyMethod::Temporal(temporal) if temporal.is_directed());
    Options { deletions, window_steps, directed, ..Options::default() }
}

impl Sampler {
    /// Makes `edges` the edges of the row that `key` names, in place of any that it had. An edge is in the graph for
    /// as long as any row has it.
    ///
    /// ```
    /// use graphtap::{Deletions, Options, Sampler};
    ///
    /// let mut options = Options::default();
    /// options.deletions = Deletions::Row;
    /// let mut sampler = Sampler::new(&"profile".parse()?, &options)?;
    /// sampler.set_row("1", [("ann", "bo"), ("ann", "cy")])?;
    /// sampler.set_row("2", [("bo", "cy")])?;
    /// assert_eq!(sampler.estimate().triangles.unwrap().value, 1.0);
    /// sampler.remove_row("2")?;
    /// assert_eq!(sampler.estimate().triangles.unwrap().value, 0.0);
    /// # Ok::<(), graphtap::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Unsupported`] unless it was made with [`Deletions::Row`], and those of [`add`](Self::add), after which
    /// the row has the edges before the one that failed.
    pub fn set_row<'a>(
        &mut self,
        key: &str,
        edges: impl IntoIterator<Item = (&'a str, &'a str)>,
    ) -> Result<(), Error> {
        let row = xxh3_64(key.as_bytes());
        self.clear_row(row)?;
        edges.into_iter().try_for_each(|(source, target)| self.add_to_row(row, source, target))
    }

    /// Takes a row's edges out. Removing a row that isn't there does nothing.
    ///
    /// # Errors
    /// [`Error::Unsupported`] unless it was made with [`Deletions::Row`].
    pub fn remove_row(&mut self, key: &str) -> Result<(), Error> {
        self.set_row(key, [])
    }

    /// Takes every edge out, as when a table is truncated. The figures are then exact again, and `records` goes on.
    ///
    /// # Errors
    /// [`Error::Unsupported`] for any method but `profile` and `exact`.
    pub fn clear(&mut self) -> Result<(), Error> {
        if !self.method.capabilities().removes {
            return Err(self.unsupported("remove an edge"));
        }
        self.changelog.note(|| Change::Clear);
        self.method.clear();
        Ok(())
    }

    /// Ends a step of a sliding window. The edges that came only in its oldest step leave it.
    ///
    /// ```
    /// use graphtap::{Options, Sampler};
    ///
    /// let mut options = Options::default();
    /// options.window_steps = Some(2);
    /// let mut sampler = Sampler::new(&"profile".parse()?, &options)?;
    /// for edge in [("ann", "bo"), ("bo", "cy"), ("cy", "di")] {
    ///     sampler.advance()?;
    ///     sampler.add(edge.0, edge.1)?;
    /// }
    /// assert_eq!(sampler.estimate().edges.unwrap().value, 2.0);
    /// # Ok::<(), graphtap::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Unsupported`] unless it was made with [`window_steps`](Options::window_steps).
    pub fn advance(&mut self) -> Result<(), Error> {
        let Some(temporal) = self.temporal_mut().filter(|temporal| temporal.window_steps.is_some()) else {
            return Err(Error::Unsupported("only a sampler made with `window_steps` has steps".into()));
        };
        let Lifetime { from, until } = temporal.lifetime;
        temporal.lifetime = Lifetime { from: from.saturating_add(1), until: until.saturating_add(1) };
        temporal.close_before(temporal.lifetime.from);
        Ok(())
    }

    #[inline]
    pub(crate) fn clear_row(&mut self, row: u64) -> Result<(), Error> {
        self.changelog.note(|| Change::ClearRow(row));
        self.rows().map(|rows| rows.remove_row(nonzero(row)))
    }

    #[inline]
    pub(crate) fn add_to_row(&mut self, row: u64, source: &str, target: &str) -> Result<(), Error> {
        let edge = self.count(Some(row), source, target)?;
        self.rows()?.add_to_row(nonzero(row), edge.as_slice())
    }

    /// Says which windows the next changes are for.
    #[inline]
    pub(crate) fn set_lifetime(&mut self, lifetime: Lifetime) {
        if let Some(temporal) = self.temporal_mut().filter(|temporal| temporal.lifetime != lifetime) {
            temporal.lifetime = lifetime;
            self.changelog.note(|| Change::SetLifetime(lifetime));
        }
    }

    /// For one that is still empty.
    pub(crate) fn start_at(&mut self, first_open: i64) {
        self.temporal_mut().into_iter().for_each(|temporal| temporal.start_at(first_open));
    }

    pub(crate) fn close_before(&mut self, first_open: i64) {
        self.changelog.note(|| Change::CloseBefore(first_open));
        self.temporal_mut().into_iter().for_each(|temporal| temporal.close_before(first_open));
    }

    /// The figures of a window that is still open, or without one the figures so far.
    pub(crate) fn estimate_window(&self, window: Option<i64>) -> Estimate {
        match self.temporal().filter(|temporal| temporal.window_steps.is_some()).zip(window) {
            Some((temporal, window)) => Estimate {
                sampler: self.spec.to_string(),
                ..temporal.estimate_window(window, self.options.bipartite)
            },
            None => self.estimate(),
        }
    }

    #[inline]
    pub(super) fn need_no_rows(&self) -> Result<(), Error> {
        if self.options.deletions == Deletions::Row {
            return Err(Error::Unsupported("this sampler's edges belong to rows; use `set_row`".into()));
        }
        Ok(())
    }

    #[inline]
    fn rows(&mut self) -> Result<&mut Temporal, Error> {
        let rows = self.temporal_mut().filter(|temporal| temporal.deletions == Deletions::Row);
        rows.ok_or_else(|| Error::Unsupported("only a sampler made with `Deletions::Row` has rows".into()))
    }

    #[inline]
    pub(super) fn temporal(&self) -> Option<&Temporal> {
        if let AnyMethod::Temporal(temporal) = &self.method { Some(temporal) } else { None }
    }

    #[inline]
    fn temporal_mut(&mut self) -> Option<&mut Temporal> {
        if let AnyMethod::Temporal(temporal) = &mut self.method { Some(temporal) } else { None }
    }
}

/// 0 stands for no row, and the lowest bit is left for an edge's direction.
#[inline]
fn nonzero(row: u64) -> u64 {
    row & !1 | 2
}

//! A sampler whose edges are filtered where they are read.

use super::{
    Floors, Sampler, Spec,
    changelog::Change,
    registry::{AnyMethod, AnyParams},
};

impl Spec {
    /// Every other method needs every edge.
    pub(crate) fn has_floors(&self) -> bool {
        matches!(self.params, AnyParams::Profile(_))
    }
}

impl Sampler {
    pub(crate) fn set_filtered(&mut self, is_filtered: bool) {
        if let AnyMethod::Profile(profile) = &mut self.method {
            profile.set_filtered(is_filtered);
        }
    }

    /// Whether a count can stand for the changes below some floors.
    pub(crate) fn takes_counts(&self) -> bool {
        matches!(self.method, AnyMethod::Profile(_)) || self.temporal().is_some_and(|it| it.may_sample())
    }

    /// The floors for a filter, if one pays, and the last end of a lifetime that they are for.
    pub(crate) fn floors(&self) -> Option<(Floors, i64)> {
        match &self.method {
            AnyMethod::Profile(profile) => Some((profile.floors()?, i64::MAX)),
            AnyMethod::Temporal(temporal) => temporal.floors(),
            _ => None,
        }
    }

    /// Stands for so many edges, and any number of removals, that these floors have dropped.
    pub(crate) fn count_dropped(&mut self, floors: &Floors, edges: u64) {
        self.changelog.note(|| Change::CountDropped(floors.clone(), edges));
        self.records = self.records.saturating_add(edges).min(self.records.max(u64::MAX / 4));
        match &mut self.method {
            AnyMethod::Profile(profile) => profile.raise(floors),
            AnyMethod::Temporal(temporal) => temporal.count_dropped(floors, edges),
            _ => {}
        }
    }
}

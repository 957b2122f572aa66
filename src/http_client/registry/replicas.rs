//! Which replicas are asked, and when they have said that something doesn't exist.

use std::sync::atomic::{AtomicUsize, Ordering};

use serde::de::DeserializeOwned;

use super::{
    failure::{Failure, Failures, Kind},
    replica::{RegistryRequest, Replica},
};
use crate::config;

pub(super) struct Replicas {
    pub all: Vec<Replica>,
    /// The one that answered last.
    current: AtomicUsize,
}

/// Why a search found nothing.
pub(super) enum NotFound {
    /// Every replica said so twice. This is what the first one lacks.
    Missing(Kind),
    /// These replicas didn't say, so one of them may have it.
    Unsure(Failures),
}

impl Replicas {
    pub(super) fn new(settings: &config::Registry) -> anyhow::Result<Self> {
        Ok(Self { all: Replica::all(settings)?, current: AtomicUsize::new(0) })
    }

    /// Asks each in turn, until one succeeds.
    pub(super) fn any<T>(&self, ask: impl Fn(&Replica) -> Result<T, Failure>) -> Result<T, Failures> {
        let (first, mut failures) = (self.current.load(Ordering::Relaxed), Vec::new());
        for at in (first..self.all.len()).chain(0..first) {
            match ask(&self.all[at]) {
                Ok(answer) => {
                    self.current.store(at, Ordering::Relaxed);
                    return Ok(answer);
                }
                Err(failure) => failures.push(failure),
            }
        }
        Err(Failures(failures))
    }

    /// Gets `path` from whichever has it. One may lag, and one address may stand for several.
    ///
    /// Older registries lack a route that `is_new`, and so all that would be found there.
    pub(super) fn find<T: DeserializeOwned>(&self, path: &str, is_new: bool) -> Result<T, NotFound> {
        let ask = |replica: &Replica, call| match replica.ask(call) {
            Err(failure) if is_new && failure.kind == Kind::NoRoute && answers(replica).is_ok() => {
                Err(Failure { kind: Kind::NoSchema, ..failure })
            }
            answer => answer,
        };
        let found = self.any(|replica| match ask(replica, RegistryRequest::Get(path)) {
            Err(failure) if failure.kind.is_missing() => ask(replica, RegistryRequest::GetAgain(path)),
            answer => answer,
        });
        found.map_err(|Failures(failures)| {
            let (denials, others): (Vec<_>, Vec<_>) =
                failures.into_iter().partition(|it| it.kind.is_missing());
            match denials.into_iter().next() {
                Some(denial) if others.is_empty() => NotFound::Missing(denial.kind),
                _ => NotFound::Unsure(Failures(others)),
            }
        })
    }
}

/// Whether it is a registry, and takes our credentials.
pub(super) fn answers(replica: &Replica) -> Result<(), Failure> {
    replica.ask::<Vec<String>>(RegistryRequest::Get("/subjects?limit=1")).map(drop)
}

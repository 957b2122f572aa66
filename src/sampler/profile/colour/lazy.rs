//! A colour sample whose edges may wait in a [`Backlog`]. Any use but adding more of them packs it for good.

use std::{
    ops::{Deref, DerefMut},
    sync::{Mutex, OnceLock, PoisonError},
};

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{ColourSample, backlog::Backlog};
use crate::{graph::Edge, lock::lock};

/// It has one of the two.
pub(in crate::sampler::profile) struct LazySample {
    packed: OnceLock<ColourSample>,
    backlog: Mutex<Option<Box<Backlog>>>,
    /// What it counts for from the start of a backlog to the first change after it, since a read must not alter that.
    bytes: Option<usize>,
}

impl From<ColourSample> for LazySample {
    fn from(sample: ColourSample) -> Self {
        Self { packed: sample.into(), backlog: Mutex::default(), bytes: None }
    }
}

impl LazySample {
    /// Starts an empty sample with a backlog, if it is one that gains by that.
    pub(in crate::sampler::profile) fn with_backlog(sample: ColourSample) -> Self {
        if !Backlog::suits(&sample) {
            return sample.into();
        }
        let bytes = Some(sample.bytes());
        Self { packed: OnceLock::new(), backlog: Mutex::new(Some(Backlog::new(sample).into())), bytes }
    }

    /// A backlog is scratch memory, and doesn't count.
    #[inline]
    pub(in crate::sampler::profile) fn bytes(&self) -> usize {
        self.bytes.unwrap_or_else(|| self.deref().bytes())
    }

    /// Takes up to `MOST` edges.
    #[inline]
    pub(in crate::sampler::profile) fn add_all<const MOST: usize>(&mut self, edges: &[Edge]) {
        let backlog = self.backlog.get_mut().unwrap_or_else(PoisonError::into_inner);
        if let Some(rest) = backlog.as_mut().map_or(Some(edges), |backlog| backlog.add::<MOST>(edges)) {
            self.deref_mut().add_all::<MOST>(rest);
        }
    }
}

impl Deref for LazySample {
    type Target = ColourSample;

    #[inline]
    fn deref(&self) -> &ColourSample {
        self.packed.get_or_init(|| lock(&self.backlog).take().expect("it has one of the two").pack())
    }
}

impl DerefMut for LazySample {
    #[inline]
    fn deref_mut(&mut self) -> &mut ColourSample {
        if self.bytes.take().is_some() {
            _ = Self::deref(self);
        }
        self.packed.get_mut().expect("it has been packed")
    }
}

impl Serialize for LazySample {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        self.deref().serialize(to)
    }
}

impl<'de> Deserialize<'de> for LazySample {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        ColourSample::deserialize(from).map(Self::from)
    }
}

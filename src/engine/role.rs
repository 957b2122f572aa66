//! What an engine does with its records: a [`TaskKind`](super::TaskKind), with the parts that it takes.

use super::{reader::RecordReader, repartition::router::Router};
use crate::pipeline::route::Sink;

#[expect(clippy::large_enum_variant, reason = "there is one for each partition")]
pub(super) enum Role {
    Count(RecordReader),
    /// The engine's own graphs stay empty.
    Route(RecordReader, Router),
    /// Its records are decoded already.
    Aggregate,
}

impl Role {
    pub(super) fn reader(&self) -> Option<&RecordReader> {
        match self {
            Self::Count(reader) | Self::Route(reader, _) => Some(reader),
            Self::Aggregate => None,
        }
    }

    pub(super) fn reader_mut(&mut self) -> Option<&mut RecordReader> {
        match self {
            Self::Count(reader) | Self::Route(reader, _) => Some(reader),
            Self::Aggregate => None,
        }
    }

    #[inline]
    pub(super) fn router(&self) -> Option<&Router> {
        if let Self::Route(_, router) = self { Some(router) } else { None }
    }

    /// The intake and where its edges go, for what is too rare to mind a dynamic call.
    pub(super) fn path<'a>(
        &'a mut self,
        graphs: &'a mut dyn Sink,
    ) -> Option<(&'a mut RecordReader, &'a mut dyn Sink)> {
        match self {
            Self::Count(reader) => Some((reader, graphs)),
            Self::Route(reader, router) => Some((reader, router)),
            Self::Aggregate => None,
        }
    }
}

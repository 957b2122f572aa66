//! What an engine does with its records: a [`TaskKind`](super::TaskKind), with the parts that it takes.

use super::{FatalError, reader::RecordReader, repartition::Router};
use crate::pipeline::{Sink, window::WindowAssigner};

#[expect(clippy::large_enum_variant, reason = "there is one for each partition")]
pub(super) enum Role {
    Count(RecordReader),
    /// The engine's own graphs stay empty.
    Route(RecordReader, Router),
    /// Its records are decoded already.
    Aggregate,
}

impl Role {
    #[inline]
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

    pub(super) fn router_mut(&mut self) -> Option<&mut Router> {
        if let Self::Route(_, router) = self { Some(router) } else { None }
    }

    pub(super) fn windows(&self) -> Option<&WindowAssigner> {
        self.reader().map(|reader| &reader.windows)
    }

    pub(super) fn windows_mut(&mut self) -> Option<&mut WindowAssigner> {
        self.reader_mut().map(|reader| &mut reader.windows)
    }

    /// The reader and where its edges go, for what is too rare to mind a dynamic call.
    pub(super) fn reader_and_sink<'a>(
        &'a mut self,
        graphs: &'a mut dyn Sink<Error = FatalError>,
    ) -> Option<(&'a mut RecordReader, &'a mut dyn Sink<Error = FatalError>)> {
        match self {
            Self::Count(reader) => Some((reader, graphs)),
            Self::Route(reader, router) => Some((reader, router)),
            Self::Aggregate => None,
        }
    }
}

//! What an engine does with its records: a [`Role`](super::Role), with the parts that it takes.

use super::{intake::Intake, router::Router, sink::Sink};

#[expect(clippy::large_enum_variant, reason = "there is one for each partition")]
pub(super) enum Duty {
    Count(Intake),
    /// The engine's own graphs stay empty.
    Route(Intake, Router),
    /// Its records are decoded already.
    Gather,
}

impl Duty {
    pub(super) fn intake(&self) -> Option<&Intake> {
        match self {
            Self::Count(intake) | Self::Route(intake, _) => Some(intake),
            Self::Gather => None,
        }
    }

    pub(super) fn intake_mut(&mut self) -> Option<&mut Intake> {
        match self {
            Self::Count(intake) | Self::Route(intake, _) => Some(intake),
            Self::Gather => None,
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
    ) -> Option<(&'a mut Intake, &'a mut dyn Sink)> {
        match self {
            Self::Count(intake) => Some((intake, graphs)),
            Self::Route(intake, router) => Some((intake, router)),
            Self::Gather => None,
        }
    }
}

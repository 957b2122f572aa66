//! One sequence of draws, by any method.

use std::rc::Rc;

use rand::RngExt;

use super::{
    Error, Lookup, Method,
    context::{Draw, DrawContext},
    direct::Direct,
    neighbour_list::NeighbourList,
    triple_walk::TripleWalk,
    vertex_walk::VertexWalk,
};
use crate::limits::MAX_IDLE_STEPS;

pub(super) enum Chain<L: Lookup> {
    Direct(Direct<L::Node>),
    /// A walk that has looked nothing up yet.
    Unstarted(Method, L::Node),
    Vertex(VertexWalk<L>),
    Triple(TripleWalk<L>),
}

impl<L: Lookup> Chain<L> {
    /// A step draws nothing where there is no weight, or where an edge proves one-sided.
    pub(super) fn draw(&mut self, context: &mut DrawContext<L>) -> Result<Draw<L::Node>, Error> {
        for _ in 0..MAX_IDLE_STEPS {
            let draw = match self {
                Self::Direct(direct) => direct.step(context)?,
                Self::Vertex(walk) => walk.step(context)?,
                Self::Triple(walk) => walk.step(context)?,
                Self::Unstarted(method, start) => {
                    *self = Self::start(*method, start, context)?;
                    None
                }
            };
            if let Some(draw) = draw {
                return Ok(draw);
            }
        }
        Err(Error::NothingFound)
    }

    /// Wanders from `start` to the nearest triple. Without one-sided edges that takes one step at most.
    fn start(method: Method, start: &L::Node, context: &mut DrawContext<L>) -> Result<Self, Error> {
        let mut here: Rc<NeighbourList<_>> = context.cache.get(start)?;
        for _ in 0..MAX_IDLE_STEPS {
            if here.degree() >= 2 {
                if method == Method::Vertex {
                    return Ok(Self::Vertex(VertexWalk(here)));
                }
                if let Some(walk) = TripleWalk::at(&here, context)? {
                    return Ok(Self::Triple(walk));
                }
            } else if here.degree() == 0 {
                break;
            }
            let index = context.rng.random_range(0..here.degree());
            match context.follow(&here, index)? {
                Some(next) if next.degree() >= 2 => here = next,
                _ if here.degree() == 1 => break,
                _ => {}
            }
        }
        Err(Error::NoTripleFrom(format!("{start:?}")))
    }
}

//! What can be evaluated, or asked for a sample: any sampler, or a baseline.

use std::{fmt, str::FromStr};

use super::baseline::Baseline;
use crate::sampler::{Arguments, Error, Spec};

#[derive(Clone, Debug)]
pub(crate) enum EvaluatedMethod {
    Streaming(Spec),
    Offline(String, Baseline),
}

impl EvaluatedMethod {
    pub(super) fn gives_subgraph(&self) -> bool {
        match self {
            Self::Streaming(spec) => spec.capabilities().gives_subgraph,
            Self::Offline(..) => true,
        }
    }
}

impl FromStr for EvaluatedMethod {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let mut arguments = Arguments::split(text)?;
        let baseline = match arguments.method() {
            "forest-fire" => Baseline::ForestFire {
                nodes: arguments.size("nodes")?,
                burn: arguments
                    .optional("pf", "above 0 and below 1", |&p| p > 0.0 && p < 1.0)?
                    .unwrap_or(0.7),
            },
            "induced-edge" => Baseline::InducedEdge { nodes: arguments.size("nodes")? },
            "reservoir" => Baseline::Reservoir { edges: arguments.size("edges")? },
            name if Spec::METHODS.contains(&name) => return text.parse().map(Self::Streaming),
            name => {
                let samplers = Spec::METHODS.join(", ");
                return Err(Error::Spec(format!(
                    "there is no sampler {name:?}; choose from {samplers}, induced-edge, forest-fire, reservoir"
                )));
            }
        };
        arguments.finish()?;
        Ok(Self::Offline(text.trim().to_owned(), baseline))
    }
}

impl fmt::Display for EvaluatedMethod {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Streaming(spec) => spec.fmt(f),
            Self::Offline(text, _) => f.pad(text),
        }
    }
}

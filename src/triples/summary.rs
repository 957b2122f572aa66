//! What the draws say about the graph, and how far to trust them.
//!
//! The interval is Wilson's, at the effective sample size. Chains have not converged if they are worth fewer
//! than 100 independent draws in all or 3 each, judged both by closure and by the centres' degrees; if
//! Geweke's z is beyond ±3.3 for a tenth of them; or if the run ended in the burn-in.

use serde::Serialize;

use super::{Draws, Lookup, Method, Scope, population::Population, trace::Diagnostics};
use crate::graph::{Interval, Warning};

/// With fewer independent draws, the estimate of the autocorrelation is itself unreliable.
const ENOUGH_DRAWS: f64 = 100.0;

/// A chain that is stuck is worth one draw, however long it is.
const ENOUGH_DRAWS_A_CHAIN: f64 = 3.0;

/// A converged chain passes this one time in 1,000. The paper's limit of 1 would fail ten such chains 44 times in 45.
const GEWEKE_LIMIT: f64 = 3.3;

/// The figures and diagnostics of a run.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// How the triples were drawn.
    pub method: Method,
    /// The triples drawn, burn-in aside.
    pub draws: u64,
    /// The part of the graph that the figures describe.
    pub scope: Scope,
    /// The share of that part's triples that are closed, corrected for any weight. `None` without draws.
    pub transitivity: Option<Interval>,
    /// That part's triangles, where its number of wedges is known.
    pub triangles: Option<Interval>,
    /// That part's exact number of triples. A crawl doesn't know it.
    pub wedges: Option<u64>,
    /// The number of chains; 1 for direct sampling.
    pub chains: usize,
    /// The draws that each chain discarded first.
    pub burn_in: u64,
    /// Geweke's z for each chain. Empty for direct sampling, and for chains of under 20 draws.
    pub geweke_z: Vec<f64>,
    /// How many independent uniform draws would estimate transitivity as well.
    pub effective_sample_size: f64,
    /// The share of proposed steps that were taken. `None` for direct sampling.
    pub acceptance_rate: Option<f64>,
    /// The neighbour lists that were fetched, rather than found in the cache.
    pub lookups: u64,
    /// Whether the diagnostics found nothing wrong. If not, a `not_converged` warning says what they found.
    pub converged: bool,
    /// Whatever makes a figure doubtful.
    pub warnings: Vec<Warning>,
}

impl<'w, L: Lookup> Draws<'w, L> {
    /// The figures and diagnostics of the triples drawn so far.
    pub fn summary(&self) -> Summary {
        Summary::of(self)
    }
}

impl Summary {
    fn of<L: Lookup>(run: &Draws<L>) -> Self {
        let (context, walks) = (&run.context, run.method != Method::Direct);
        let diagnostics = run.trace.diagnose(!walks);
        let non_convergence = match &diagnostics {
            None => Some("nothing was drawn".to_owned()),
            Some(_) if run.burn_in_cut_short => Some("the run ended during the burn-in".to_owned()),
            Some(diagnostics) => non_convergence(diagnostics).filter(|_| walks),
        };
        let transitivity = diagnostics.as_ref().map(|diagnostics| diagnostics.transitivity);
        Self {
            method: run.method,
            draws: run.trace.draws,
            scope: run.population.scope,
            transitivity,
            triangles: transitivity
                .zip(run.population.wedges)
                .map(|(share, wedges)| triangles(share, wedges)),
            wedges: run.population.wedges,
            chains: run.chains.len(),
            burn_in: run.burn_in,
            effective_sample_size: diagnostics
                .as_ref()
                .map_or(0.0, |diagnostics| diagnostics.effective_size.round()),
            geweke_z: diagnostics.map(|diagnostics| diagnostics.geweke_z).unwrap_or_default(),
            acceptance_rate: (context.proposed > 0)
                .then(|| context.accepted as f64 / context.proposed as f64),
            lookups: context.cache.lookups,
            converged: non_convergence.is_none(),
            warnings: warnings(run, non_convergence),
        }
    }
}

fn triangles(share: Interval, wedges: u64) -> Interval {
    let scale = wedges as f64 / 3.0;
    Interval {
        value: (share.value * scale).round(),
        low: (share.low * scale).floor(),
        high: (share.high * scale).ceil(),
        std_error: share.std_error * scale,
    }
}

/// Why the chains can't be said to have converged.
fn non_convergence(diagnostics: &Diagnostics) -> Option<String> {
    let (chains, worth) = (diagnostics.geweke_z.len(), diagnostics.independent_draws.floor());
    let needed = ENOUGH_DRAWS.max(ENOUGH_DRAWS_A_CHAIN * chains as f64);
    let drifting = diagnostics.geweke_z.iter().filter(|z| z.abs() > GEWEKE_LIMIT).count();
    if chains == 0 {
        Some("they are too short to judge".to_owned())
    } else if worth < needed {
        Some(format!("they are worth only {worth} independent draws, and {needed} are needed"))
    } else {
        (10 * drifting >= chains)
            .then(|| format!("Geweke's z is beyond ±{GEWEKE_LIMIT} for {drifting} of {chains}"))
    }
}

fn warnings<L: Lookup>(run: &Draws<L>, non_convergence: Option<String>) -> Vec<Warning> {
    let mut warnings = Vec::new();
    if let Some(non_convergence) = non_convergence {
        let message =
            format!("the chains have not converged: {non_convergence}; the figures need a longer run");
        warnings.push(Warning::new("not_converged", message));
    }
    if let Population { scope, wedges: Some(wedges), all_wedges: Some(all) } = run.population
        && scope != Scope::WholeGraph
    {
        let part = if scope == Scope::LargestComponent { "the largest" } else { "the start's" };
        let message = format!(
            "the figures describe only {part} component, which has {wedges} of the graph's {all} triples; \
             direct sampling without a start covers them all"
        );
        warnings.push(Warning::new("one_component", message));
    }
    if run.context.met_zero_weight {
        let message =
            "some triples have weight 0: the figures leave them out, and a walk may not get past them";
        warnings.push(Warning::new("zero_weight", message));
    }
    if run.context.met_one_sided {
        let message =
            "some edges are listed by only one of their ends; the figures describe the mutual edges";
        warnings.push(Warning::new("one_sided", message));
    }
    warnings
}

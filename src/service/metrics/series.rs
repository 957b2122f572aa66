//! Gauges that are built afresh at each scrape.

use prometheus_client::{
    metrics::{family::Family, gauge::Gauge},
    registry::Metric,
};

pub(super) type Labels = Vec<(&'static str, String)>;

pub(super) fn family(series: impl Iterator<Item = (Labels, f64)>) -> impl Metric {
    let family = Family::<Labels, Gauge<f64, std::sync::atomic::AtomicU64>>::default();
    for (labels, value) in series {
        family.get_or_create(&labels).set(value);
    }
    family
}

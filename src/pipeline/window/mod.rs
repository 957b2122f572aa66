//! Windows in event time: which one an edge belongs to, and when each closes.

mod assigner;
mod event_time;
mod watermark;
mod windowing;

pub(crate) use self::{
    assigner::{Assigned, WindowAssigner, WindowEvent},
    event_time::{EventTime, FAST_CLOCK, horizon},
    watermark::Watermark,
    windowing::{Overlap, Windowing},
};

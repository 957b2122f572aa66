pub(crate) mod event_time;
pub(crate) mod watermark;

//! Makes an error of whatever damage does to a file's reader. The crates for Arrow and Parquet panic at some of it.

use std::{
    cell::Cell,
    panic::{self, AssertUnwindSafe},
    sync::Once,
};

use anyhow::anyhow;
use arrow_array::RecordBatch;

use super::frame::{Frame, Selection};
use crate::printable::excerpt;

thread_local! {
    static IS_CAUGHT: Cell<bool> = const { Cell::new(false) };
}

pub(super) struct Guarded<F> {
    format: &'static str,
    frame: F,
}

impl<F: Frame> Guarded<F> {
    pub(super) fn open(
        format: &'static str,
        open: impl FnOnce() -> anyhow::Result<F>,
    ) -> anyhow::Result<Self> {
        Ok(Self { format, frame: guard(format, open)? })
    }
}

impl<F: Frame> Frame for Guarded<F> {
    fn names(&self) -> Vec<String> {
        self.frame.names()
    }

    fn rows(&self) -> Option<u64> {
        self.frame.rows()
    }

    fn select(&mut self, columns: &Selection) -> anyhow::Result<()> {
        guard(self.format, || self.frame.select(columns))
    }

    fn next(&mut self) -> anyhow::Result<Option<RecordBatch>> {
        guard(self.format, || self.frame.next())
    }
}

fn guard<T>(format: &str, read: impl FnOnce() -> anyhow::Result<T>) -> anyhow::Result<T> {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !IS_CAUGHT.get() {
                usual(info);
            }
        }));
    });
    IS_CAUGHT.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(read));
    IS_CAUGHT.set(false);
    outcome.unwrap_or_else(|_| Err(anyhow!("its parts don't agree"))).map_err(|cause| {
        anyhow!(
            "the {format} data can't be read, and may be damaged or cut short ({})",
            excerpt(&cause.to_string(), 200)
        )
    })
}

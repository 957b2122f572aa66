//! Rust's errors as Python's ordinary exceptions.

use std::io;

use arrow_schema::ArrowError;
use graphtap::binding::UnknownArgument;
use pyo3::{
    exceptions::{PyKeyboardInterrupt, PyMemoryError, PyOSError, PyTypeError, PyValueError},
    prelude::*,
};

pub fn exception(py: Python, error: impl Into<anyhow::Error>) -> PyErr {
    let error: anyhow::Error = error.into();
    if let Some(raised) = cause::<PyErr>(&error) {
        return raised.clone_ref(py);
    }
    // Arrow's C interface passes on only the text of what a stream's Python code has raised.
    if cause::<ArrowError>(&error).is_some_and(|error| error.to_string().contains("KeyboardInterrupt")) {
        return PyKeyboardInterrupt::new_err(());
    }
    if let Some(UnknownArgument(flag)) = cause(&error) {
        return PyTypeError::new_err(format!("unexpected keyword argument '{}'", flag.replace('-', "_")));
    }
    let in_keywords =
        |text| py.import("graphtap._arguments")?.call_method1("in_keywords", (text,))?.extract();
    let message: String = match in_keywords(format!("{error:#}")) {
        Ok(message) => message,
        Err(raised) => return raised,
    };
    // With a number, Python chooses the subclass, such as FileNotFoundError.
    match (cause(&error).and_then(io::Error::raw_os_error), cause(&error)) {
        (Some(number), _) => PyOSError::new_err((number, message)),
        (_, Some(graphtap::Error::Memory { .. })) => PyMemoryError::new_err(message),
        _ => PyValueError::new_err(message),
    }
}

fn cause<E: std::error::Error + 'static>(error: &anyhow::Error) -> Option<&E> {
    error.chain().find_map(|cause| cause.downcast_ref())
}

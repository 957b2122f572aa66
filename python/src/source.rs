//! What `graphtap._sources` has made of the user's data: paths, an Arrow stream, or columns in chunks.

use std::{collections::HashMap, sync::Arc};

use anyhow::{anyhow, bail};
use arrow_array::{
    ArrayRef, ArrowPrimitiveType, LargeStringArray, PrimitiveArray, RecordBatch,
    ffi::{FFI_ArrowArray, FFI_ArrowSchema, from_ffi},
    ffi_stream::RecordBatchStreamReader,
    make_array,
    types::{Float32Type, Float64Type, Int64Type, TimestampMillisecondType, UInt64Type},
};
use arrow_schema::{Field, Schema};
use graphtap::binding::{Frame, Selection, Source, Stream};
use pyo3::{
    prelude::*,
    pybacked::PyBackedStr,
    types::{PyCapsule, PyIterator, PyList, PyTuple},
};

pub fn source(data: &Bound<PyAny>) -> anyhow::Result<Source> {
    if data.is_instance_of::<PyList>() {
        return Ok(Source::Paths(data.extract()?));
    }
    let rows = data.getattr("rows")?.extract()?;
    Ok(Source::Frame(if data.hasattr("stream")? {
        Box::new(Stream::new(stream(&data.getattr("stream")?)?, rows))
    } else {
        let names = data.getattr("names")?.extract()?;
        Box::new(Columns { frame: data.clone().unbind(), names, rows, selected: Vec::new() })
    }))
}

fn stream(exporter: &Bound<PyAny>) -> anyhow::Result<RecordBatchStreamReader> {
    let capsule: Bound<PyCapsule> =
        exporter.call_method0("__arrow_c_stream__")?.extract().map_err(PyErr::from)?;
    let stream = capsule.pointer_checked(Some(c"arrow_array_stream"))?;
    // SAFETY: a capsule of this name holds such a stream. It is moved out, and the capsule's is left released.
    let reader = unsafe { RecordBatchStreamReader::from_raw(stream.as_ptr().cast()) };
    reader.map_err(|cause| anyhow!("the data is no table that can be read through Arrow ({cause})"))
}

fn array(exporter: &Bound<PyAny>) -> anyhow::Result<ArrayRef> {
    let (schema, array): (Bound<PyCapsule>, Bound<PyCapsule>) =
        exporter.call_method0("__arrow_c_array__")?.extract()?;
    let schema = schema.pointer_checked(Some(c"arrow_schema"))?.cast::<FFI_ArrowSchema>();
    let array = array.pointer_checked(Some(c"arrow_array"))?.cast();
    // SAFETY: as for a stream. The schema is only borrowed, while its capsule lives.
    Ok(make_array(unsafe { from_ffi(FFI_ArrowArray::from_raw(array.as_ptr()), schema.as_ref()) }?))
}

/// A frame whose columns each come in chunks of their own lengths.
struct Columns {
    frame: Py<PyAny>,
    names: Vec<String>,
    rows: Option<u64>,
    selected: Vec<Column>,
}

struct Column {
    chunks: Py<PyIterator>,
    /// A chunk that is itself a stream, of one column.
    stream: Option<RecordBatchStreamReader>,
    /// What is left of the array at hand.
    rest: Option<ArrayRef>,
    is_json: bool,
}

impl Frame for Columns {
    fn names(&self) -> Vec<String> {
        self.names.clone()
    }

    fn rows(&self) -> Option<u64> {
        self.rows
    }

    fn select(&mut self, columns: &Selection) -> anyhow::Result<()> {
        Python::attach(|py| {
            let selected = self.frame.bind(py).call_method1("select", (Vec::from_iter(columns.keys()),))?;
            let column = |chunks: PyResult<Bound<PyAny>>| {
                Ok(Column { chunks: chunks?.try_iter()?.unbind(), stream: None, rest: None, is_json: false })
            };
            self.selected = selected.try_iter()?.map(column).collect::<PyResult<_>>()?;
            Ok(())
        })
    }

    fn next(&mut self) -> anyhow::Result<Option<RecordBatch>> {
        let arrays = self.selected.iter_mut().map(Column::take).collect::<anyhow::Result<Vec<_>>>()?;
        let Some(rows) = arrays.iter().flatten().map(|array| array.len()).min() else { return Ok(None) };
        let (mut fields, mut heads) = (Vec::new(), Vec::new());
        for (column, array) in self.selected.iter_mut().zip(arrays) {
            let Some(array) = array else { bail!("the columns have different lengths") };
            let json = column.is_json.then(|| ("ARROW:extension:name".to_owned(), "arrow.json".to_owned()));
            fields.push(
                Field::new("", array.data_type().clone(), true).with_metadata(HashMap::from_iter(json)),
            );
            heads.push(array.slice(0, rows));
            column.rest = Some(array.slice(rows, array.len() - rows));
        }
        Ok(Some(RecordBatch::try_new(Schema::new(fields).into(), heads)?))
    }
}

impl Column {
    /// The next array that has rows.
    fn take(&mut self) -> anyhow::Result<Option<ArrayRef>> {
        loop {
            if let Some(rest) = self.rest.take().filter(|rest| !rest.is_empty()) {
                return Ok(Some(rest));
            }
            match self.stream.as_mut().and_then(Iterator::next).transpose()? {
                Some(batch) => self.rest = batch.columns().first().cloned(),
                None if Python::attach(|py| self.next_chunk(py))? => {}
                None => return Ok(None),
            }
        }
    }

    fn next_chunk(&mut self, py: Python) -> anyhow::Result<bool> {
        (self.stream, self.is_json) = (None, false);
        let Some(chunk) = self.chunks.bind(py).clone().next().transpose()? else { return Ok(false) };
        if chunk.is_instance_of::<PyTuple>() {
            let (kind, values): (String, Bound<PyAny>) = chunk.extract()?;
            (self.rest, self.is_json) = (Some(plain_array(&kind, &values)?), kind == "json");
        } else if chunk.hasattr("__arrow_c_array__")? {
            self.rest = Some(array(&chunk)?);
        } else {
            self.stream = Some(stream(&chunk)?);
        }
        Ok(true)
    }
}

/// `values` is a list of strings, or the bytes of numbers.
fn plain_array(kind: &str, values: &Bound<PyAny>) -> PyResult<ArrayRef> {
    fn numbers<T: ArrowPrimitiveType, const N: usize>(
        bytes: &[u8],
        read: impl Fn([u8; N]) -> T::Native,
    ) -> ArrayRef {
        Arc::new(PrimitiveArray::<T>::from_iter_values(bytes.as_chunks().0.iter().copied().map(read)))
    }
    Ok(match kind {
        "int64" => numbers::<Int64Type, _>(values.extract()?, i64::from_ne_bytes),
        "uint64" => numbers::<UInt64Type, _>(values.extract()?, u64::from_ne_bytes),
        "float32" => numbers::<Float32Type, _>(values.extract()?, f32::from_ne_bytes),
        "float64" => numbers::<Float64Type, _>(values.extract()?, f64::from_ne_bytes),
        "datetime64[ms]" => {
            let times = values.extract::<&[u8]>()?.as_chunks().0.iter().copied().map(i64::from_ne_bytes);
            // The least is NumPy's NaT.
            let times = times.map(|time| (time != i64::MIN).then_some(time));
            Arc::new(PrimitiveArray::<TimestampMillisecondType>::from_iter(times))
        }
        _ => Arc::new(LargeStringArray::from_iter(values.extract::<Vec<Option<PyBackedStr>>>()?)),
    })
}

//! Files or a frame as one stream of changes. Files are read on a thread beside the caller's.

use std::{
    cell::Cell,
    fs::File,
    io::{self, IsTerminal, Read},
    path::PathBuf,
    rc::Rc,
    sync::mpsc::{self, RecvTimeoutError},
    thread,
    time::Duration,
};

use anyhow::{Context, anyhow, bail};
use hashbrown::HashSet;

use super::{
    console::{Console, Progress, Usage},
    folder,
    live_pipe::LivePipe,
    paths::{Input, is_stdin, shown, unreadable},
    summary::Summary,
};
use crate::{
    graph::NumberedEdges,
    input::{
        Changes, EdgeFile, FileOptions, Mapping, Operation,
        columnar::{self, Frame, LastGuess},
    },
    pipeline::filter,
};

/// How many batches the reader may be ahead.
const QUEUE: usize = 4;

/// How often the console may stop a job that waits on a pipe.
const TICK: Duration = Duration::from_millis(100);

/// Where edges come from.
pub enum Source {
    /// Files and folders, read as one. `-` is standard input.
    Paths(Vec<PathBuf>),
    /// A data frame.
    Frame(Box<dyn Frame>),
}

pub(crate) struct EdgeStream {
    inputs: Vec<Input>,
    frame: Option<Box<dyn Frame>>,
    reading: Reading,
    pub console: Rc<dyn Console>,
}

/// What the reading thread takes along.
#[derive(Default)]
struct Reading {
    options: FileOptions,
    is_live: bool,
    only_adds: bool,
    summary: Summary,
    /// Without their files' names, since the parts of a folder have much the same to say.
    noted: HashSet<String>,
}

enum Event {
    Note(String),
    Read(Box<Changes>, Progress),
}

/// Takes an event, and may give back a batch to fill again.
type Emit<'a> = dyn FnMut(Event) -> anyhow::Result<Option<Box<Changes>>> + 'a;

impl EdgeStream {
    /// For a job that only adds edges.
    pub(crate) fn of_adds(
        source: Source,
        options: FileOptions,
        console: Rc<dyn Console>,
    ) -> anyhow::Result<Self> {
        if !options.mapping.deletions.is_ignored() {
            bail!(Usage("this command can't apply --deletions; `graphtap estimate` can".into()));
        }
        let mut stream = Self::of_changes(source, options, console)?;
        stream.reading.only_adds = true;
        Ok(stream)
    }

    /// For a job that takes every change.
    pub(crate) fn of_changes(
        source: Source,
        options: FileOptions,
        console: Rc<dyn Console>,
    ) -> anyhow::Result<Self> {
        let (paths, frame) = match source {
            Source::Paths(paths) => (paths, None),
            Source::Frame(frame) => (Vec::new(), Some(frame)),
        };
        if paths.iter().filter(|path| is_stdin(path)).count() > 1 {
            bail!(Usage("standard input can be read only once".into()));
        }
        // A missing file should fail now, not after the files before it have been read.
        let mut inputs = Vec::new();
        for path in paths {
            if is_stdin(&path) || !path.is_dir() {
                inputs.push(Input::new(&path)?);
                continue;
            }
            let (parts, note) = folder::parts(&path)?;
            note.inspect(|note| console.say(&format!("note: {note}")));
            inputs.extend(parts);
        }
        options.check().map_err(Usage)?;
        Ok(Self { inputs, frame, reading: Reading { options, ..Reading::default() }, console })
    }

    pub(super) fn mapping(&self) -> &Mapping {
        &self.reading.options.mapping
    }

    pub(super) fn is_empty(&self) -> bool {
        self.inputs.is_empty() && self.frame.is_none()
    }

    /// Fills [`Changes::times`] from a column or a JSON pointer.
    pub(crate) fn with_time(mut self, column: Option<&str>) -> Self {
        self.reading.options.mapping.time = column.map(str::to_owned);
        self
    }

    /// Fills [`Changes::graphs`] from a column or a JSON pointer.
    pub(crate) fn with_graph(mut self, column: Option<&str>) -> Self {
        self.reading.options.mapping.graph = column.map(str::to_owned);
        self
    }

    /// Guesses standard input's layout at its first pause, rather than wait for a full sample.
    pub(crate) fn live(mut self) -> Self {
        self.reading.is_live = true;
        self
    }

    /// Hands over every batch in order and filtered, and shows progress, notes and warnings.
    pub(crate) fn for_each(
        self,
        take: impl FnMut(&Changes) -> anyhow::Result<()>,
    ) -> anyhow::Result<Summary> {
        let console = self.console.clone();
        self.for_each_unwarned(take).inspect(|summary| summary.say_warnings(&*console))
    }

    /// The whole stream in memory.
    pub(crate) fn numbered(self) -> anyhow::Result<NumberedEdges> {
        let mut edges = NumberedEdges::default();
        self.for_each(|batch| Ok(edges.extend(batch.edges.iter())?)).map(|_| edges)
    }

    /// For a job that puts the summary's warnings in its own output.
    pub(crate) fn for_each_unwarned(
        self,
        mut take: impl FnMut(&Changes) -> anyhow::Result<()>,
    ) -> anyhow::Result<Summary> {
        if self.mapping().has_idle_time_format() {
            bail!(Usage(
                "--time-format says how the times of --time or of a condition are written; give one".into()
            ));
        }
        let Self { inputs, frame, reading, console } = self;
        let is_typed = inputs.iter().any(|input| is_stdin(&input.path)) && io::stdin().is_terminal();
        let (only_adds, mut progress) = (reading.only_adds, None);
        let mut receive = |event| {
            let mut spent = None;
            match event {
                Some(Event::Note(note)) => console.say(&format!("note: {note}")),
                Some(Event::Read(batch, now)) => {
                    if !batch.edges.is_empty() || (!only_adds && !batch.is_empty()) {
                        take(&batch)?;
                    }
                    (spent, progress) = (Some(batch), Some(now));
                }
                None => {}
            }
            let unbegun = Progress { share: None, count: 0, noun: "edges" };
            if is_typed { Ok(spent) } else { console.show(progress.unwrap_or(unbegun)).map(|()| spent) }
        };
        let summary = match frame {
            // It may be one that only this thread can read.
            Some(frame) => reading.frame(frame, &mut |event| receive(Some(event))),
            None => reading.files_aside(inputs, &mut receive),
        };
        console.clear();
        let summary = summary?;
        if summary.skipped_lines > 0 && !summary.has_read {
            bail!(
                "every line was skipped, so there is nothing to count; the notes above give the first causes"
            );
        }
        Ok(summary)
    }
}

impl Reading {
    fn frame(mut self, frame: Box<dyn Frame>, emit: &mut Emit) -> anyhow::Result<Summary> {
        let file = EdgeFile::of_frame(frame, None, &self.options, &mut LastGuess::default())?;
        self.file(file, false, &|file| file.share_read(), emit).map(|()| self.summary)
    }

    /// `receive` gets `None` now and then while nothing comes.
    fn files_aside(
        self,
        inputs: Vec<Input>,
        receive: &mut dyn FnMut(Option<Event>) -> anyhow::Result<Option<Box<Changes>>>,
    ) -> anyhow::Result<Summary> {
        let (full, events) = mpsc::sync_channel(QUEUE);
        let (recycle, empty) = mpsc::channel();
        // Not joined on failure, since it may be waiting on a pipe.
        let reader = thread::spawn(move || {
            self.files(&inputs, &mut |event| {
                full.send(event).map(|()| empty.try_recv().ok()).map_err(|_| anyhow!("the job has stopped"))
            })
        });
        loop {
            let event = events.recv_timeout(TICK);
            if matches!(event, Err(RecvTimeoutError::Disconnected)) {
                return reader.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            }
            _ = receive(event.ok())?.map(|batch| recycle.send(batch));
        }
    }

    fn files(mut self, inputs: &[Input], emit: &mut Emit) -> anyhow::Result<Summary> {
        let total: Option<u64> = inputs.iter().map(|input| input.bytes).sum();
        let (mut before, mut last) = (0, LastGuess::default());
        for Input { path, bytes, part, is_columnar } in inputs {
            if *part == Some(0) {
                last = LastGuess::default();
            }
            last.is_binding = part.is_some();
            let (open, taken) = (|| File::open(path).with_context(|| unreadable(path)), Cell::new(0));
            let name = if is_stdin(path) { "standard input".into() } else { path.to_string_lossy() };
            let file = if *is_columnar {
                let frame = columnar::open(open()?, path);
                EdgeFile::of_frame(
                    frame.with_context(|| shown(path))?,
                    Some(&name),
                    &self.options,
                    &mut last,
                )?
            } else {
                let bytes: Box<dyn Read> = match is_stdin(path) {
                    true if self.is_live => Box::new(LivePipe::new(io::stdin())),
                    true => Box::new(io::stdin().lock()),
                    false => Box::new(open()?),
                };
                EdgeFile::open(Counted(bytes, &taken), &name, &self.options)?
            };
            let share = |file: &EdgeFile| {
                let taken = file
                    .share_read()
                    .zip(*bytes)
                    .map_or(taken.get() as f64, |(share, len)| share * len as f64);
                total.map(|total| (before as f64 + taken) / total.max(1) as f64)
            };
            self.file(file, part.is_some(), &share, emit)?;
            before += bytes.unwrap_or(0);
        }
        Ok(self.summary)
    }

    fn file(
        &mut self,
        mut file: EdgeFile,
        is_part: bool,
        share: &dyn Fn(&EdgeFile) -> Option<f64>,
        emit: &mut Emit,
    ) -> anyhow::Result<()> {
        let summary = &mut self.summary;
        let (before, mut has_filtered, mut batch) = (summary.edges, false, Box::<Changes>::default());
        loop {
            let outcome = file.read(&mut batch);
            for note in file.report.notes.drain(..) {
                if !is_part || self.noted.insert(note.replacen(&file.report.name, "", 1)) {
                    emit(Event::Note(note))?;
                }
            }
            if !outcome? {
                break;
            }
            summary.has_read |= !batch.is_empty();
            summary.deletions += filter(&mut batch, self.options.mapping.deletions);
            if self.only_adds {
                let others = (0..batch.other_count()).map(|index| batch.other(index).1.operation);
                summary.blind_updates += others.filter(|&it| it == Operation::BlindUpdate).count() as u64;
            }
            has_filtered = has_filtered
                || (summary.edges == before && batch.iter().any(|it| it.operation == Operation::Filtered));
            summary.edges += batch.edges.len() as u64;
            let progress = Progress { share: share(&file), count: summary.edges, noun: "edges" };
            batch = emit(Event::Read(batch, progress))?.unwrap_or_default();
        }
        // A table's writer leaves empty parts as a matter of course.
        if summary.edges == before && !is_part {
            let which = if has_filtered { " that pass --where" } else { "" };
            emit(Event::Note(format!("{} holds no edges{which}", file.report.name)))?;
        }
        summary.skipped_lines += file.report.skipped_lines;
        summary.is_merged_bipartite |= file.report.is_merged_bipartite;
        Ok(())
    }
}

/// Counts the bytes that are read.
struct Counted<'a, R>(R, &'a Cell<u64>);

impl<R: Read> Read for Counted<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&len| self.1.set(self.1.get() + len as u64))
    }
}

//! A call's arguments, each of which must be taken by someone.

use std::{fmt::Display, str::FromStr};

use anyhow::{anyhow, bail};

use crate::{
    input::{FileFormat, FileOptions, Mapping},
    job::SamplerArgs,
    pipeline::settings::{SettingTable, parse_switch},
    printable::quoted,
    units::parse_bytes,
};

/// Each flag's name, without its dashes, and its value. A name may come several times.
pub struct Arguments(pub Vec<(String, String)>);

/// The name of an argument that a call has no use for.
#[derive(Debug, thiserror::Error)]
#[error("there is no argument {0:?}")]
pub struct UnknownArgument(pub String);

impl Arguments {
    pub(super) fn all<T, E: Display>(
        &mut self,
        flag: &str,
        mut parse: impl FnMut(&str) -> Result<T, E>,
    ) -> anyhow::Result<Vec<T>> {
        let given = self.0.extract_if(.., |(name, _)| name == flag);
        given
            .map(|(_, text)| parse(&text).map_err(|why| anyhow!("--{flag}{}: {why}", quoted(&text))))
            .collect()
    }

    pub(super) fn one<T, E: Display>(
        &mut self,
        flag: &str,
        parse: impl FnMut(&str) -> Result<T, E>,
    ) -> anyhow::Result<Option<T>> {
        let mut values = self.all(flag, parse)?;
        if values.len() > 1 {
            bail!("--{flag} takes one value, not {}", values.len());
        }
        Ok(values.pop())
    }

    pub(super) fn parsed<T: FromStr<Err: Display>>(&mut self, flag: &str) -> anyhow::Result<Option<T>> {
        self.one(flag, str::parse)
    }

    pub(super) fn switch(&mut self, flag: &str) -> anyhow::Result<bool> {
        Ok(self.one(flag, parse_switch)?.unwrap_or(false))
    }

    pub(super) fn has(&self, flag: &str) -> bool {
        self.0.iter().any(|(name, _)| name == flag)
    }

    /// Refuses those of a table's flags that a call can't honour.
    pub(super) fn without(self, flags: &[&str]) -> Result<Self, UnknownArgument> {
        match flags.iter().find(|flag| self.has(flag)) {
            Some(flag) => Err(UnknownArgument((*flag).to_owned())),
            None => Ok(self),
        }
    }

    pub(super) fn table<T: SettingTable>(&mut self) -> anyhow::Result<T> {
        let mut table = T::default();
        for setting in T::SETTINGS {
            self.one(setting.flag, |text| (setting.set)(&mut table, Some(text)))?;
        }
        Ok(table)
    }

    pub(super) fn sampler(&mut self) -> anyhow::Result<SamplerArgs> {
        Ok(SamplerArgs {
            memory: self.one("memory", parse_bytes)?,
            seed: self.parsed("seed")?,
            distinct: self.switch("distinct")?,
        })
    }

    /// Comes last, and fails if any other argument is left.
    pub(super) fn reading(mut self) -> anyhow::Result<FileOptions> {
        let options = FileOptions {
            format: self.one("format", parse_format)?.unwrap_or_default(),
            mapping: Mapping { key: self.parsed("key")?, ..self.table()? },
            delimiter: self.one("delimiter", FileOptions::parse_delimiter)?,
            has_header: self.one("header", parse_switch)?,
            skip_lines: self.parsed("skip-lines")?.unwrap_or(0),
            comments: self.parsed("comments")?,
            encoding: self.one("encoding", FileOptions::parse_encoding)?,
            skip_bad_lines: self.switch("skip-bad-lines")?,
        };
        self.finish().map(|()| options)
    }

    pub(super) fn finish(mut self) -> anyhow::Result<()> {
        self.0.pop().map_or(Ok(()), |(name, _)| Err(UnknownArgument(name).into()))
    }
}

fn parse_format(text: &str) -> Result<FileFormat, &'static str> {
    Ok(match text {
        "auto" => FileFormat::Auto,
        "text" => FileFormat::Text,
        "csv" => FileFormat::Csv,
        "tsv" => FileFormat::Tsv,
        "mtx" => FileFormat::Mtx,
        "json" | "jsonl" => FileFormat::Json,
        _ => return Err("give text, csv, tsv, mtx or json; Parquet and Arrow are known by content"),
    })
}

//! What the user can say about a file, where a guess can't.

use encoding_rs::Encoding;

use crate::input::{Mapping, rules::Rules};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
pub(crate) enum FileFormat {
    /// Known by content
    #[default]
    Auto,
    /// Columns between spaces or tabs, as from SNAP and KONECT
    Text,
    /// Columns between commas or semicolons
    Csv,
    /// Columns between tabs
    Tsv,
    /// Matrix Market's coordinate format
    Mtx,
    /// JSON Lines, or one JSON array
    #[cfg_attr(feature = "cli", value(alias = "jsonl"))]
    Json,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct FileOptions {
    pub format: FileFormat,
    /// Its places are column names, column numbers or JSON pointers.
    pub mapping: Mapping,
    /// An ASCII character. A space stands for any run of blanks.
    pub delimiter: Option<u8>,
    pub has_header: Option<bool>,
    pub skip_lines: usize,
    /// The characters that start a comment line.
    pub comments: Option<String>,
    pub encoding: Option<&'static Encoding>,
    pub skip_bad_lines: bool,
}

impl FileOptions {
    /// Fails if the flags fit no file.
    pub(crate) fn check(&self) -> Result<(), String> {
        self.rules().map(drop)
    }

    pub(crate) fn parse_delimiter(text: &str) -> Result<u8, &'static str> {
        match text.as_bytes() {
            b"tab" | b"\\t" => Ok(b'\t'),
            b"space" => Ok(b' '),
            [byte] if !byte.is_ascii_alphanumeric() && !b"\"\n\r".contains(byte) => Ok(*byte),
            _ => Err("give one ASCII punctuation character, `tab` or `space`"),
        }
    }

    pub(crate) fn parse_encoding(label: &str) -> Result<&'static Encoding, &'static str> {
        let known = |label: &str| Encoding::for_label_no_replacement(label.as_bytes());
        known(label)
            .or_else(|| known(&label.replace('-', "")))
            .ok_or("give a name that browsers know, such as shift_jis, gbk or iso-8859-2")
    }

    pub(super) fn describes_text(&self) -> bool {
        let Self { format, delimiter, has_header, skip_lines, comments, encoding, .. } = self;
        (*format, *delimiter, *has_header, *skip_lines, comments, *encoding)
            != (FileFormat::Auto, None, None, 0, &None, None)
    }

    pub(super) fn rules(&self) -> Result<Rules, String> {
        self.mapping.check_file_key()?;
        Rules::new(&self.mapping, false)
    }
}

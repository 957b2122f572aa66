//! A retained sample, as an edge list or GraphML.

use std::{
    fmt::Display,
    io::{self, BufWriter, Write},
};

use super::{
    escape::{escape, word, xml_text},
    progress,
};
use crate::{graph::Numbering, sampler::Retained, show::table::count};

#[derive(Clone, Copy, Debug, clap::Args)]
pub(super) struct FormatArgs {
    /// The form to write the sample in
    #[arg(long = "as", value_enum, value_name = "FORM", default_value_t)]
    form: Form,
    /// Give each edge its chance of being held: a third column, or an attribute in GraphML
    #[arg(long)]
    chance: bool,
}

#[derive(Clone, Copy, Debug, Default, clap::ValueEnum)]
enum Form {
    /// `u v` lines, for networkx's read_edgelist and igraph's Read_Ncol
    #[default]
    Edges,
    /// For Gephi too; it also holds isolated nodes, and ids with spaces
    Graphml,
}

impl FormatArgs {
    /// Refuses `--chance` where the method gives none.
    pub(super) fn check_chances(self, spec: &impl Display, are_given: bool) -> Result<(), String> {
        if are_given || !self.chance {
            return Ok(());
        }
        let cause = if spec.to_string().starts_with("profile") {
            "this graph began in state format 1 and samples by priority, which gives none"
        } else {
            "profile and exact give them, and priority only while it is exact"
        };
        Err(format!("{spec} doesn't give its edges' chances, so leave out --chance; {cause}"))
    }

    /// Writes the sample to standard output, and to standard error what the form could not hold.
    pub(super) fn print(self, spec: &impl Display, sample: &Retained) -> anyhow::Result<()> {
        self.check_chances(spec, sample.chances.is_some()).map_err(anyhow::Error::msg)?;
        let chances = sample.chances.as_deref().filter(|_| self.chance);
        let mut out = BufWriter::new(io::stdout().lock());
        let notes = match self.form {
            Form::Edges => edge_list(sample, chances, &mut out)?,
            Form::Graphml => graphml(sample, chances, &mut out)?,
        };
        out.flush()?;
        notes.iter().flatten().for_each(|note| progress::say(&format!("note: {note}")));
        Ok(())
    }
}

type Notes = [Option<String>; 2];

fn edge_list(sample: &Retained, chances: Option<&[f64]>, out: &mut impl Write) -> io::Result<Notes> {
    let mut escaped = false;
    for (at, ends) in sample.edges.iter().enumerate() {
        let [source, target] = <[&str; 2]>::from(ends).map(word);
        escaped |= (&*source, &*target) != ends;
        match chances {
            Some(chances) => writeln!(out, "{source} {target} {}", chances[at])?,
            None => writeln!(out, "{source} {target}")?,
        }
    }
    let isolated = sample.isolated.len() as u64;
    Ok([
        escaped.then(|| {
            "in ids that a `u v` line can't hold, a space is written as \\x20, # as \\x23 and so on; \
             --as graphml keeps them as they are"
                .to_owned()
        }),
        (isolated > 0).then(|| {
            format!(
                "an edge list leaves out the sample's isolated nodes ({}); --as graphml has them",
                count(isolated)
            )
        }),
    ])
}

fn graphml(sample: &Retained, chances: Option<&[f64]>, out: &mut impl Write) -> io::Result<Notes> {
    let mut nodes = Numbering::default();
    let isolated = (0..sample.isolated.len()).map(|at| sample.isolated.get(at));
    sample.edges.iter().flat_map(<[&str; 2]>::from).chain(isolated).for_each(|id| _ = nodes.number(id));
    let ids = || (0..nodes.len() as u32).map(|node| nodes.name(node));

    // XML has no way to write these. Backslashes are then escaped too, so that different ids stay different.
    let is_barred =
        |c| matches!(c, '\0'..='\x08' | '\x0b' | '\x0c' | '\x0e'..='\x1f' | '\u{fffe}' | '\u{ffff}');
    let escaped = ids().any(|id| id.contains(is_barred));
    let text = |id: &str| xml_text(&escape(id, |c| is_barred(c) || escaped && c == '\\'));

    writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
    writeln!(out, r#"<graphml xmlns="http://graphml.graphdrawing.org/xmlns">"#)?;
    writeln!(out, r#"  <key id="name" for="node" attr.name="name" attr.type="string"/>"#)?;
    if chances.is_some() {
        writeln!(out, r#"  <key id="chance" for="edge" attr.name="chance" attr.type="double"/>"#)?;
    }
    writeln!(out, r#"  <graph id="sample" edgedefault="undirected">"#)?;
    for id in ids().map(text) {
        writeln!(out, r#"    <node id="{id}"><data key="name">{id}</data></node>"#)?;
    }
    for (at, (source, target)) in sample.edges.iter().enumerate() {
        write!(out, r#"    <edge source="{}" target="{}""#, text(source), text(target))?;
        match chances {
            Some(chances) => writeln!(out, r#"><data key="chance">{}</data></edge>"#, chances[at])?,
            None => writeln!(out, "/>")?,
        }
    }
    writeln!(out, "  </graph>\n</graphml>")?;
    let note = "XML can't hold control characters, so they and backslashes are written as \\xNN";
    Ok([escaped.then(|| note.to_owned()), None])
}

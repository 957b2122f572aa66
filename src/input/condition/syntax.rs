//! Calls the CEL parser, and says where and why a condition can't be read.

use cel::{Env, IdedExpr, ParseError, common::ast::SourceInfo};

use crate::{
    limits::{MAX_CONDITION_BYTES, MAX_CONDITION_DEPTH},
    printable::excerpt,
};

/// The parser is not optimised, and takes many large frames for each level of nesting.
const PARSER_STACK_BYTES: usize = 64 << 20;

pub(super) struct Mistake {
    /// In bytes from the start.
    pub at: Option<usize>,
    pub why: String,
}

impl Mistake {
    fn anywhere(why: String) -> Self {
        Self { at: None, why }
    }

    pub(super) fn explain(&self, setting: &str, text: &str) -> String {
        let place = match self.at.map(|at| text.split_at(text.floor_char_boundary(at))) {
            None => String::new(),
            Some((_, rest)) if rest.trim().is_empty() => " at its end".to_owned(),
            Some((before, rest)) => {
                format!(" at character {}, `{}`", before.chars().count() + 1, excerpt(rest, 24))
            }
        };
        format!("{setting} can't be read{place}: {}", self.why)
    }
}

/// Hands the syntax tree of `text` to `compile`. Macros such as `has` are left as calls.
pub(super) fn parse<T: Send>(
    text: &str,
    compile: fn(&IdedExpr, &SourceInfo) -> Result<T, Mistake>,
) -> Result<T, Mistake> {
    if text.trim().is_empty() {
        return Err(Mistake::anywhere("it is empty; write a condition such as amount >= 100".into()));
    }
    if text.len() > MAX_CONDITION_BYTES {
        return Err(Mistake::anywhere(format!("it is longer than the limit of {MAX_CONDITION_BYTES} bytes")));
    }
    let work = || {
        let parser = Env::default().parser().enable_optional_syntax(false).enable_ident_escape_syntax(true);
        match parser.max_recursion_depth(MAX_CONDITION_DEPTH).parse_with_source_info(text) {
            Ok((tree, places)) => compile(&tree, &places),
            Err(failure) => Err(first_mistake(text, &failure.errors)),
        }
    };
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(PARSER_STACK_BYTES).spawn_scoped(scope, work);
        let thread = thread.map_err(|error| Mistake::anywhere(format!("no thread can start: {error}")))?;
        thread.join().unwrap_or_else(|_| Err(Mistake::anywhere("the parser failed".into())))
    })
}

fn first_mistake(text: &str, errors: &[ParseError]) -> Mistake {
    if errors.iter().any(|error| format!("{error} {:?}", error.source).contains("Recursion limit")) {
        return Mistake::anywhere(format!(
            "it is nested more than {MAX_CONDITION_DEPTH} deep, which is the limit"
        ));
    }
    let Some(error) = errors.iter().find(|error| error.pos.0 > 0) else {
        return Mistake::anywhere("it is not in the syntax of CEL".into());
    };
    let (line, column) = (error.pos.0 as usize - 1, error.pos.1.max(1) as usize - 1);
    let start: usize = text.split_inclusive('\n').take(line).map(str::len).sum();
    let at = text[start..].char_indices().nth(column).map_or(text.len(), |(at, _)| start + at);
    let (before, rest) = text.split_at(at);
    Mistake { at: Some(at), why: advice(before.trim_end(), rest).unwrap_or_else(|| reason(&error.msg, rest)) }
}

/// For the habits of SQL, Python, JavaScript and JSON pointers.
fn advice(before: &str, rest: &str) -> Option<String> {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let word = rest.split(|c| !is_word(c)).next()?.to_lowercase();
    let last_word = before.rsplit(|c| !is_word(c)).next()?;
    let advice = match (word.as_str(), rest.chars().next()?) {
        _ if last_word.eq_ignore_ascii_case("not") => "write ! for `not`, as in !(a in [1, 2])",
        ("not", _) => "write ! for `not`, as in !(a in [1, 2])",
        _ if rest.starts_with("&&") || rest.starts_with("||") => "a value is missing before this",
        ("and", _) | (_, '&') => "write && for `and`",
        ("or", _) | (_, '|') => "write || for `or`",
        ("is", _) => "write == null or != null",
        ("like", _) => "write a.startsWith(\"x\"), a.contains(\"x\") or a.matches(\"x\")",
        ("between", _) => "write a >= 1 && a <= 9",
        ("in", _) if !rest.starts_with("in") => "write `in` in small letters, as in a in [1, 2]",
        (_, '>') if before.ends_with('<') => "write != for `<>`",
        (_, '=') if before.ends_with("!=") => "write != for `!==`",
        (_, '=') if rest.starts_with("=~") => "write a.matches(\"x\")",
        (_, '=') if rest.starts_with("=>") || rest.starts_with("=<") => "write >= or <=",
        (_, '=') => "write == to compare",
        (_, ',') if before.contains("in (") || before.contains("in(") => "write a list as [1, 2]",
        (_, '/' | '$') if before.is_empty() => "write a field as user.id, not as a pointer",
        (_, '“' | '”' | '‘' | '’') => "write a string in straight quotes",
        (_, c) if c == '`' || (is_word(c) && (!c.is_ascii() || !last_word.is_empty())) => {
            "an operator is missing, or this is a name that must be written as _[\"first name\"]"
        }
        _ => return None,
    };
    Some(advice.to_owned())
}

/// The parser's own words list the tokens of its grammar.
fn reason(message: &str, rest: &str) -> String {
    if message.contains("reserved identifier") {
        let word = rest.split(|c: char| !c.is_ascii_alphabetic()).next().unwrap_or_default();
        format!("CEL reserves this word, so write the field as _[\"{word}\"]")
    } else if message.contains("token recognition") && rest.starts_with(['"', '\'']) {
        "this string has no closing quote, or an unknown escape; r\"\\d\" keeps its backslash".to_owned()
    } else if rest.trim().is_empty() {
        "a value or a closing bracket is missing".to_owned()
    } else if message.starts_with("Syntax error") {
        "this is not expected here".to_owned()
    } else {
        excerpt(message, 100)
    }
}

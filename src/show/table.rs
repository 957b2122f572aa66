//! Numbers and columns that a person can read at a glance.

use unicode_width::UnicodeWidthStr;

use crate::printable::printable;

/// `1,234,567`.
pub(crate) fn count(value: u64) -> String {
    let digits = value.to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    groups.join(",")
}

/// Lines of cells under each other. `align` has `l` or `r` for each column; the rest are on the left.
pub(crate) fn columns(rows: &[Vec<String>], align: &str) -> String {
    let rows: Vec<Vec<_>> = rows.iter().map(|row| row.iter().map(|cell| printable(cell)).collect()).collect();
    let width = |column: usize| rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.width()).max();
    let widths: Vec<usize> = (0..).map_while(width).collect();
    let mut text = String::new();
    for row in &rows {
        let cells = row.iter().zip(&widths).enumerate().map(|(column, (cell, width))| {
            let padding = " ".repeat(width - cell.width());
            if align.as_bytes().get(column) == Some(&b'r') {
                padding + cell
            } else {
                format!("{cell}{padding}")
            }
        });
        text += cells.collect::<Vec<_>>().join("  ").trim_end();
        text.push('\n');
    }
    text
}

/// Four digits that count, however small the share.
pub(crate) fn share(value: f64) -> String {
    let zeros = if value > 0.0 { (-value.log10()).floor().clamp(0.0, 8.0) as usize } else { 0 };
    format!("{value:.*}", 4 + zeros)
}

pub(crate) fn counted(value: u64, noun: &str) -> String {
    format!("{} {noun}{}", count(value), if value == 1 { "" } else { "s" })
}

/// Takes out the columns, from the one at `first` on, that have only dashes under their heading.
pub(crate) fn drop_dashes(rows: &mut [Vec<String>], first: usize) {
    for column in (first..rows[0].len()).rev() {
        if rows[1..].iter().all(|row| row[column] == "-") {
            rows.iter_mut().for_each(|row| _ = row.remove(column));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_line_up_whatever_the_script() {
        let rows = [vec!["東京".into(), "7".into()], vec!["Rome!".into(), count(1234)]];
        assert_eq!(columns(&rows, "lr"), "東京       7\nRome!  1,234\n");
    }
}

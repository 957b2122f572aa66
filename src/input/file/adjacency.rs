//! Rows that hold a graph, but not an edge each.

use hashbrown::HashSet;

use super::sample::{Row, SAMPLE_LINES, mostly};
use crate::input::looks::{is_integer, is_quantity};

/// What the rows are, and what to do about it. None of them is a header that names the ends.
pub(super) fn named(rows: &[Row]) -> Option<&'static str> {
    Some(if rows.len() < 2 {
        return None;
    } else if is_metis(rows) {
        "in METIS's format, with a node's neighbours on each line; write an edge a line"
    } else if is_multiline(rows) {
        "a multiline adjacency list; write an edge a line, as NetworkX's write_edgelist does"
    } else if is_matrix(rows)
        || (rows.len() > 3 && !rows[0].is_numeric() && is_matrix(&rows[1..]))
        || is_labelled_matrix(rows)
    {
        "an adjacency matrix; write an edge a line, or save it in Matrix Market's coordinate format"
    } else if is_transposed(rows) {
        "a 2×N edge index, with the sources in one row and the targets in the next; transpose it"
    } else if is_list(rows, 1) || is_list(&rows[1..], 1) || has_colons(rows) {
        "an adjacency list; write an edge a line, as `awk '{for (i = 2; i <= NF; i++) print $1, $i}'` does"
    } else if is_list(rows, 2) {
        "SIF with several targets on a line; pipe it in through `awk '{for (i = 3; i <= NF; i++) print $1, $i}'`"
    } else {
        return None;
    })
}

fn widths(rows: &[Row]) -> HashSet<usize> {
    rows.iter().map(|row| row.cells.len()).collect()
}

fn all_differ<'a>(mut cells: impl Iterator<Item = &'a str>) -> bool {
    let mut seen = HashSet::new();
    cells.all(|cell| seen.insert(cell))
}

fn number(cell: &str) -> Option<f64> {
    cell.replacen(',', ".", 1).parse().ok().filter(|_| is_quantity(cell))
}

/// The counts of nodes and edges, and then on line `i` the neighbours of node `i`, who all name it in turn.
fn is_metis(rows: &[Row]) -> bool {
    let integers = |row: &Row| row.cells.iter().map(|cell| cell.parse().ok()).collect::<Option<Vec<u64>>>();
    let Some(all) = rows.iter().map(integers).collect::<Option<Vec<_>>>() else { return false };
    let (nodes, format, weights) = match all[0][..] {
        [nodes, _] => (nodes, 0, 1),
        [nodes, _, format] => (nodes, format, 1),
        [nodes, _, format, weights @ 1..100] => (nodes, format, weights as usize),
        _ => return false,
    };
    if !matches!(format, 0 | 1 | 10 | 11 | 100 | 101 | 110 | 111) {
        return false;
    }
    let (skip, step) =
        (format as usize / 100 + format as usize / 10 % 10 * weights, 1 + format as usize % 10);
    let node = |row: &Row| row.line - rows[0].line;
    let lists = rows.iter().zip(&all).skip(1);
    let arcs =
        lists.flat_map(|(row, list)| list.iter().skip(skip).step_by(step).map(move |&to| (node(row), to)));
    let (arcs, last): (HashSet<_>, _) = (arcs.collect(), node(&rows[rows.len() - 1]));
    let seen = || arcs.iter().filter(|(_, to)| *to <= last);
    last <= nodes
        && arcs.iter().all(|&(from, to)| from != to && (1..=nodes).contains(&to))
        && seen().all(|&(from, to)| arcs.contains(&(to, from)))
        && (seen().count() > 3 || (rows.len() > 10 && widths(&rows[1..]).len() > 2))
}

/// A node and its degree, and then a line for each neighbour, with its attributes in braces.
fn is_multiline(rows: &[Row]) -> bool {
    let is_neighbour = |row: &Row| row.cells.len() == 1 || row.cell(1).starts_with('{');
    let mut rest = rows;
    while let [node, later @ ..] = rest {
        let Some(degree) = node.cell(1).parse::<usize>().ok().filter(|_| node.cells.len() == 2) else {
            return false;
        };
        let (neighbours, next) = later.split_at(degree.min(later.len()));
        if !neighbours.iter().all(is_neighbour) || (neighbours.len() < degree && rows.len() < SAMPLE_LINES) {
            return false;
        }
        rest = next;
    }
    // One edge above some lines that are cut short is no list.
    let nodes = rows.iter().filter(|row| !is_neighbour(row)).count();
    nodes < rows.len() && (nodes > 1 || rows.iter().any(|row| row.cell(1).starts_with('{')))
}

/// A square of numbers with an even diagonal, or any wide table that is mostly zeros and ones.
pub(super) fn is_matrix(rows: &[Row]) -> bool {
    let Some(width) = rows.get(1).map(|row| row.cells.len()) else { return false };
    let is_square = width > 2 && (rows.len() == width || (rows.len() > 20 && width > rows.len()));
    let is_numbers =
        |row: &Row, skip| row.cells.len() == width && row.cells[skip..].iter().all(|it| number(it).is_some());
    let diagonal = |value| rows.iter().enumerate().all(|(at, row)| number(row.cell(at)) == Some(value));
    let is_symmetric = || (0..rows.len()).all(|i| (0..i).all(|j| rows[i].cell(j) == rows[j].cell(i)));
    if is_square
        && rows.iter().all(|row| is_numbers(row, 0))
        && (diagonal(0.0) || (diagonal(1.0) && is_symmetric()))
    {
        return true;
    }
    // The first row and the first column may be labels.
    let body = &rows[1..];
    let values = |row: &Row| row.cells[1..].iter().filter_map(|cell| number(cell)).collect::<Vec<_>>();
    let is_bits = |row: &Row| values(row).iter().all(|&value| value == 0.0 || value == 1.0);
    let zeros = |column: usize| body.iter().filter(|row| number(row.cell(column)) == Some(0.0)).count();
    let is_sparse = || {
        width > 5 && (1..width).filter(|&at| 3 * zeros(at) >= body.len()).count() + 2 >= width && zeros(1) > 0
    };
    // A star's hub may be node 0 or 1 on every line.
    let varies = body.iter().any(|row| row.cell(1) != body[0].cell(1));
    width > 3
        && body.len() > 2
        && (varies || width > 5)
        && body.iter().all(|row| is_numbers(row, 1))
        && (body.iter().all(is_bits) || (is_sparse() && 3 * zeros(1) >= body.len()))
}

/// The first row names the same nodes as the first column.
fn is_labelled_matrix(rows: &[Row]) -> bool {
    let (top, body) = (&rows[0].cells, &rows[1..]);
    let is_whole =
        |labels: &[String]| labels.len() == body.len() || (body.len() > 20 && labels.len() > body.len());
    let fits = |labels: &[String]| {
        labels.len() > 2
            && is_whole(labels)
            && labels.iter().zip(body).all(|(label, row)| label == row.cell(0))
    };
    let is_numbers = |row: &Row| row.filled().skip(1).all(|cell| is_quantity(cell) || cell == "NA");
    body.iter().all(is_numbers) && (fits(top) || (!is_integer(&top[0]) && fits(&top[1..])))
}

/// Two long rows, perhaps under their columns' numbers or over their weights.
fn is_transposed(rows: &[Row]) -> bool {
    let counts = |row: &Row| row.filled().enumerate().all(|(at, cell)| cell.parse() == Ok(at));
    let (sources, targets) = match rows {
        [numbers, sources, targets] if counts(numbers) => (sources, targets),
        [sources, targets] | [sources, targets, _] => (sources, targets),
        _ => return false,
    };
    let width = sources.cells.len();
    let ids: HashSet<_> = sources.filled().collect();
    let shared = targets.filled().filter(|id| ids.contains(id)).count();
    let loops = sources.cells.iter().zip(&targets.cells).filter(|(source, target)| source == target).count();
    let are_integers = sources.filled().chain(targets.filled()).all(is_integer);
    let is_graph = match width {
        ..3 => false,
        3..5 => rows.len() == 2 && shared == width && loops == 0,
        5..10 => 2 * shared >= width && 5 * loops <= width,
        _ => (are_integers || 2 * shared >= width) && 5 * loops <= width,
    };
    targets.cells.len() == width && is_graph
}

/// A node on each line, and from column `first` on its neighbours.
fn is_list(rows: &[Row], first: usize) -> bool {
    let ids = |row: &'_ Row| -> Vec<String> {
        row.cells.iter().take(1).chain(row.cells.iter().skip(first)).cloned().collect()
    };
    let lists: Vec<_> = rows.iter().map(ids).collect();
    let cells = || lists.iter().flatten().map(String::as_str);
    let are_integers = cells().all(is_integer);
    let is_name = |cell: &str| !cell.is_empty() && !is_quantity(cell);
    if rows.len() < 2
        || !(are_integers || cells().all(is_name) || cells().all(|cell| cell.matches('.').count() == 3))
    {
        return false;
    }
    let known: HashSet<_> = lists.iter().flat_map(|list| list.iter().take(2)).collect();
    let later: Vec<_> = lists.iter().flat_map(|list| list.iter().skip(2)).collect();
    let are_nodes = 2 * later.iter().filter(|id| known.contains(**id)).count() >= later.len();
    let (widths, widest) = (widths(rows).len(), lists.iter().map(Vec::len).max().unwrap_or(0));
    let are_sets =
        mostly(rows, |row| all_differ(row.filled().enumerate().filter(|it| it.0 >= first).map(|it| it.1)));
    if first == 2 {
        let relations: HashSet<_> =
            rows.iter().filter(|row| row.cells.len() > 1).map(|row| row.cell(1)).collect();
        let is_relation = |name: &&str| is_name(name) && !cells().any(|id| id == *name);
        return widest > 2
            && widths > 1
            && are_nodes
            && 2 * relations.len() <= rows.len()
            && relations.iter().all(is_relation);
    }
    let is_each_new = all_differ(rows.iter().map(|row| row.cell(0)));
    let has_no_loops = rows.iter().all(|row| row.filled().skip(1).all(|id| id != row.cell(0)));
    let is_closed = later.iter().all(|id| known.contains(*id)) && has_no_loops;
    widest > 2
        && are_sets
        && match widths {
            // Every node has as many neighbours, and is itself somebody's.
            1 => widest > 3 && rows.len() >= widest && is_each_new && is_closed && is_mutual(&lists),
            2 => is_each_new && is_closed,
            3 => {
                is_each_new
                    && (is_closed
                        || (are_nodes && has_no_loops)
                        || (are_integers && rows.len() > 20 && has_no_loops))
            }
            _ => are_integers || (is_each_new && are_nodes) || (is_each_new && widths > 6),
        }
}

/// Whether most nodes are named in turn by their neighbours.
fn is_mutual(lists: &[Vec<String>]) -> bool {
    let arcs: HashSet<_> = lists.iter().flat_map(|list| list[1..].iter().map(|to| (&list[0], to))).collect();
    3 * arcs.iter().filter(|&&(from, to)| arcs.contains(&(to, from))).count() >= 2 * arcs.len()
}

/// `ann: bo cy`
fn has_colons(rows: &[Row]) -> bool {
    mostly(rows, |row| row.cell(0).ends_with(':') && !row.cell(1).ends_with(':'))
        || mostly(rows, |row| row.cell(1) == ":" && row.cells.len() != 3)
}

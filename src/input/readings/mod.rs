//! Checks the two columns that are taken for an edge's ends against their values.
//!
//! A time rises, a row's id never repeats, and a relation hardly varies. But so does the source of a sorted list,
//! the child in a tree and the hub of a star. A column is therefore unfit only if it also has little to do with the
//! other end, and the table has a better reading. Without one it is only suspect. A reading is a [`pair`] of
//! [`column`]s.

mod column;
mod lead;
mod pair;
mod sign;

#[cfg(feature = "service")]
pub(crate) use self::column::is_nearly_all;
pub(crate) use self::sign::Sign;
use self::{
    column::{Column, ENOUGH_ROWS, Kind},
    lead::{Lead, lead},
    pair::Pair,
    sign::{lone_sign, plain_sign},
};

/// How many of a table's columns are worth giving.
pub(crate) const MOST_COLUMNS: usize = 32;

/// How many readings a message offers.
pub(crate) const SHOWN_READINGS: usize = 6;

#[derive(Debug, PartialEq)]
pub(crate) enum Finding {
    /// Nothing speaks against the ends.
    Fit,
    /// They may well be right, but so may these others.
    Doubtful(Vec<[usize; 2]>),
    /// One of them is hardly an end, but there is no other reading.
    Suspect { column: usize, sign: Sign },
    /// One of them is hardly an end. There is at least one reading, and the best comes first.
    Unfit { column: usize, sign: Sign, readings: Vec<[usize; 2]> },
}

/// Some rows of a table.
pub(crate) struct Values<'a>(Vec<Column<'a>>);

impl<'a> Values<'a> {
    /// Each column has a cell for every row. The rows' order begins again at each of `starts`.
    pub(crate) fn new(columns: impl IntoIterator<Item = Vec<&'a str>>, starts: &[usize]) -> Self {
        Self(columns.into_iter().map(|cells| Column::new(cells, starts)).collect())
    }

    pub(crate) fn holds_dates(&self, column: usize) -> bool {
        self.0[column].kind == Kind::Date
    }

    pub(crate) fn holds_times(&self, column: usize) -> bool {
        matches!(self.0[column].kind, Kind::Date | Kind::UnixTime)
    }

    pub(crate) fn share_ids(&self, columns: [usize; 2]) -> bool {
        Pair::new(&self.0, columns).shared > 0
    }

    /// Whether more rows could change the finding.
    pub(crate) fn wants_more(&self, ends: [usize; 2]) -> bool {
        let chosen = Pair::new(&self.0, ends);
        let is_plain = |end: &&Column| !end.is_sorted && !end.never_repeats() && !end.is_nearly_constant();
        let has_rival = self.others(ends).any(|at| matches!(self.0[at].kind, Kind::Integer | Kind::Word));
        has_rival && !(chosen.is_linked() && chosen.ends.iter().all(is_plain))
    }

    pub(crate) fn judge(&self, ends: [usize; 2]) -> Finding {
        let chosen = Pair::new(&self.0, ends);
        let suspect =
            |end: usize| Some(Finding::Suspect { column: ends[end], sign: lone_sign(&chosen, end)? });
        match self.beside_others(&chosen) {
            Finding::Fit => (0..2).find_map(suspect).unwrap_or(Finding::Fit),
            finding => finding,
        }
    }

    fn beside_others(&self, chosen: &Pair) -> Finding {
        let ends = chosen.at;
        if chosen.rows() < 2 || self.others(ends).next().is_none() {
            return Finding::Fit;
        }
        let rivals = self.linked(ends);
        let leads: Vec<_> = rivals.iter().map(|rival| lead(chosen, rival)).collect();
        let best = leads.iter().fold(Lead::None, |best, it| if it.0 > best { it.0 } else { best });
        let leading = || rivals.iter().zip(&leads).filter(|(_, lead)| lead.0 == best);
        let mut readings: Vec<_> = leading().map(|(rival, _)| rival.at).collect();
        match (best, leading().find_map(|(_, lead)| lead.1)) {
            (Lead::Clear | Lead::Even, Some((column, sign))) => {
                readings.extend((best == Lead::Even).then_some(ends));
                Finding::Unfit { column, sign, readings }
            }
            (Lead::None, _) => match self.by_elimination(chosen) {
                Finding::Fit => self.by_repeats(chosen),
                finding => finding,
            },
            _ => Finding::Doubtful(readings),
        }
    }

    /// The columns besides these that most rows have.
    fn others(&self, ends: [usize; 2]) -> impl Iterator<Item = usize> {
        let is_full = |column: &Column| 5 * column.filled >= 4 * column.cells.len();
        (0..self.0.len()).filter(move |at| !ends.contains(at) && is_full(&self.0[*at]))
    }

    fn pairs(&self, mut columns: Vec<usize>) -> Vec<Pair<'_>> {
        columns.sort_unstable();
        let later =
            |(index, &first): (usize, &usize)| columns[index + 1..].iter().map(move |&it| [first, it]);
        columns.iter().enumerate().flat_map(later).map(|at| Pair::new(&self.0, at)).collect()
    }

    /// The other pairs that share their ids, without those that a better one accounts for.
    fn linked(&self, ends: [usize; 2]) -> Vec<Pair<'_>> {
        let mut pairs = self.pairs(self.others(ends).chain(ends).collect());
        // The rows' numbers have every small integer among them.
        let keeps_numbers = |pair: &Pair| pair.at[0] == 0 && ends.contains(&0) && pair.ends[0].counts_rows;
        pairs.retain(|pair| {
            pair.is_linked() && !keeps_numbers(pair) && !ends.iter().all(|end| pair.at.contains(end))
        });
        pairs.sort_by(|one, other| other.overlap().total_cmp(&one.overlap()));
        pairs.truncate(MOST_COLUMNS);
        let is_outdone = |pair: &Pair| {
            pairs.iter().any(|other| {
                let has_common_end = pair.at.iter().any(|at| other.at.contains(at));
                let is_closer =
                    pair.overlap() < 0.7 * other.overlap() || (pair.loops > 0 && other.avoids_loops());
                (has_common_end && is_closer) || pair.follows_from(other)
            })
        };
        let mut outdone = pairs.iter().map(is_outdone).collect::<Vec<_>>().into_iter();
        pairs.retain(|_| outdone.next() == Some(false));
        pairs
    }

    /// At the start of a large sorted list the ends share few ids, but only they name each edge once.
    fn by_repeats(&self, chosen: &Pair) -> Finding {
        if chosen.rows() < 50 || 2 * chosen.edges() > chosen.rows() {
            return Finding::Fit;
        }
        let is_id = |at: &usize| self.0[*at].kind == Kind::Integer && !self.0[*at].never_repeats();
        let pairs = self.pairs(self.others(chosen.at).chain(chosen.at).filter(is_id).collect());
        let lists = pairs.iter().filter(|pair| pair.is_sorted_list() && pair.is_nested());
        let readings: Vec<_> = lists.map(|pair| pair.at).collect();
        if readings.is_empty() { Finding::Fit } else { Finding::Doubtful(readings) }
    }

    /// Where no two columns share their ids, as in a graph of two sides, only the plainest signs count.
    fn by_elimination(&self, chosen: &Pair) -> Finding {
        let mut signs = [0, 1].map(|end| plain_sign(chosen, end));
        // In `7 likes 9` the word is a relation, but in `7 ann bo` the number is a time or a row's.
        if let [Some(first), Some(Sign::FewValues)] = signs {
            let is_word_next = self.others(chosen.at).next().is_some_and(|at| self.0[at].kind == Kind::Word);
            if is_word_next && !chosen.ends[1].is_nearly_constant() {
                signs[1] = None;
            } else if matches!(first, Sign::CountsRows | Sign::Sorted | Sign::NeverRepeats) {
                signs[0] = None;
            }
        }
        let Some((end, sign)) = (0..2).find_map(|end| Some((end, signs[end]?))) else { return Finding::Fit };
        let kept = (0..2).filter(|&end| signs[end].is_none()).map(|end| chosen.at[end]);
        let partner = chosen.ends[1 - end];
        let may_be_end = |at: &usize| {
            let column = &self.0[*at];
            let is_fit = match sign {
                Sign::FewValues => {
                    (column.kind == Kind::Word || partner.kind == Kind::Integer)
                        && column.distinct() > 2 * chosen.ends[end].distinct()
                }
                Sign::NeverRepeats => !column.never_repeats() || column.is_like(partner),
                Sign::Sorted => column.is_like(partner),
                _ => true,
            };
            matches!(column.kind, Kind::Integer | Kind::Word) && !column.is_nearly_constant() && is_fit
        };
        let (weights, ids): (Vec<_>, Vec<_>) =
            self.others(chosen.at).filter(may_be_end).partition(|&at| self.0[at].may_be_weights());
        let has_ids = !ids.is_empty();
        let mut pairs = self.pairs(kept.clone().chain(ids).collect());
        if pairs.is_empty() {
            pairs = self.pairs(kept.chain(weights).collect());
        }
        pairs.sort_by_key(|pair| !pair.ends[0].is_surely_like(pair.ends[1]));
        let readings: Vec<_> = pairs.iter().map(|pair| pair.at).collect();
        let Some(best) = pairs.first() else {
            return if matches!(sign, Sign::Times | Sign::Fractions) {
                Finding::Suspect { column: chosen.at[end], sign }
            } else {
                Finding::Fit
            };
        };
        let (column, is_alike) = (chosen.ends[end], has_ids && best.ends[0].is_surely_like(best.ends[1]));
        // A star has one hub, and a matching names no node twice.
        let is_graph = partner.is_nearly_constant() || partner.never_repeats();
        let is_sure = match sign {
            Sign::Times => column.kind != Kind::UnixTime || column.is_sorted || is_alike,
            Sign::Fractions => true,
            Sign::FewValues if is_graph && !is_alike && (end == 0 || best.ends[1].kind != Kind::Word) => {
                return Finding::Fit;
            }
            Sign::FewValues => is_alike || !partner.never_repeats(),
            // No weight comes in runs, but one end of a sorted list does.
            Sign::CountsRows if best.is_sorted_list() => true,
            Sign::CountsRows
                if partner.is_nearly_constant() && best.ends[1].is_sorted && !best.ends[1].counts_rows =>
            {
                false
            }
            _ if is_graph && !is_alike => return Finding::Fit,
            Sign::Sorted if !has_ids && (chosen.rows() < ENOUGH_ROWS || best.is_of_grades()) => {
                return Finding::Fit;
            }
            Sign::Sorted => is_alike && partner.kind == Kind::Word,
            Sign::NeverRepeats if !has_ids => best.is_nested() && best.loops == 0,
            Sign::NeverRepeats => is_alike || chosen.rows() >= ENOUGH_ROWS,
            _ => has_ids && chosen.overlap() < 0.25,
        };
        if is_sure {
            Finding::Unfit { column: chosen.at[end], sign, readings }
        } else {
            Finding::Doubtful(readings)
        }
    }
}

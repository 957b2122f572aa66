//! A graph's largest component, with every triple numbered. It is worked out apart from the code that it checks.

use std::{
    collections::{BTreeMap, BTreeSet},
    error::Error,
    fs::File,
    io::read_to_string,
    path::Path,
};

use flate2::read::MultiGzDecoder;
use graphtap::triples::{Graph, Triple};

pub struct Component {
    pub graph: Graph,
    /// Sorted, and numbered as in `graph`.
    pub neighbours: Vec<Vec<u32>>,
    /// The number of each node's first triple, and then the number of triples.
    firsts: Vec<usize>,
}

impl Component {
    /// Reads gzipped lines of two numbers, and skips `#` comments.
    pub fn read(path: &Path) -> Result<Self, Box<dyn Error>> {
        let mut lists = BTreeMap::<u64, BTreeSet<u64>>::new();
        for line in read_to_string(MultiGzDecoder::new(File::open(path)?))?.lines() {
            if let [u, v, ..] = line.split_whitespace().collect::<Vec<_>>()[..]
                && !line.starts_with('#')
                && u != v
            {
                lists.entry(u.parse()?).or_default().insert(v.parse()?);
                lists.entry(v.parse()?).or_default().insert(u.parse()?);
            }
        }
        let (mut seen, mut largest) = (BTreeSet::new(), Vec::new());
        for &root in lists.keys() {
            let (mut found, mut next) = (Vec::from_iter(seen.insert(root).then_some(root)), 0);
            while let Some(node) = found.get(next) {
                found.extend(lists[node].iter().filter(|&&other| seen.insert(other)));
                next += 1;
            }
            largest = std::cmp::max_by_key(largest, found, Vec::len);
        }

        // In breadth-first order, nodes first appear among the edges as they do in `largest`.
        let numbers: BTreeMap<_, _> = largest.iter().zip(0u32..).collect();
        let edges = largest.iter().flat_map(|u| lists[u].iter().map(move |v| (u.to_string(), v.to_string())));
        let graph = Graph::from_edges(edges)?;
        assert!(numbers.iter().all(|(name, &number)| graph.name(number) == name.to_string()));
        let numbered = |node| Vec::from_iter(lists[node].iter().map(|v| numbers[v]).collect::<BTreeSet<_>>());
        let neighbours: Vec<_> = largest.iter().map(numbered).collect();
        let mut firsts = vec![0];
        for (node, list) in neighbours.iter().enumerate() {
            firsts.push(firsts[node] + list.len() * (list.len() - 1) / 2);
        }
        Ok(Self { graph, neighbours, firsts })
    }

    pub fn len(&self) -> usize {
        self.firsts[self.neighbours.len()]
    }

    pub fn arbitrary_node(&self, seed: u64) -> u32 {
        ((seed + 1) * 2_654_435_761 % self.neighbours.len() as u64) as u32
    }

    pub fn number(&self, triple: &Triple<u32>) -> usize {
        let list = &self.neighbours[triple.centre as usize];
        let [i, j] = triple.ends.map(|end| list.binary_search(&end).expect("an edge of the graph"));
        self.firsts[triple.centre as usize] + j * (j - 1) / 2 + i
    }

    /// An end, the centre and the other end of every triple, in the order of their numbers.
    fn triples(&self) -> impl Iterator<Item = [u32; 3]> {
        let at = |(centre, list): (u32, &Vec<u32>)| -> Vec<_> {
            (0..list.len()).flat_map(|j| (0..j).map(move |i| [list[i], centre, list[j]])).collect()
        };
        (0..).zip(&self.neighbours).flat_map(at)
    }

    pub fn joins(&self, u: u32, v: u32) -> bool {
        self.neighbours[u as usize].binary_search(&v).is_ok()
    }

    pub fn transitivity(&self) -> f64 {
        self.triples().filter(|&[a, _, b]| self.joins(a, b)).count() as f64 / self.len() as f64
    }

    /// For each triple, how many connected sets of three nodes share just two nodes with it.
    pub fn neighbourhoods(&self) -> Vec<f64> {
        let pairs = |[a, b, c]: [u32; 3]| [(a, b), (b, c), (a, c)].map(|(u, v)| (u.min(v), u.max(v)));
        // Counted in thirds, since a triangle comes up three times.
        let mut thirds = hashbrown::HashMap::<_, u32>::new();
        for triple in self.triples() {
            let share = if self.joins(triple[0], triple[2]) { 1 } else { 3 };
            pairs(triple).into_iter().for_each(|pair| *thirds.entry(pair).or_default() += share);
        }
        self.triples()
            .map(|triple| pairs(triple).iter().map(|pair| f64::from(thirds[pair] / 3 - 1)).sum())
            .collect()
    }
}

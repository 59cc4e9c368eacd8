//! Counts lines and branches, and fills the inventory.
//!
//! A report can name a line several times: once for each test, class or method. A line counts
//! once, and is covered if any mention says so.

use std::collections::HashMap;
use std::hash::{BuildHasher, Hash};
use std::path::{Path, PathBuf};

use crate::error::Result;
use crate::evidence::collector::Collector;
use crate::evidence::report::format::Reader;
use crate::evidence::report::input::Position;
use crate::model::{Coverage, Ratio, Results};

/// Bounds the memory. An entry holds 64 neighbouring lines, or the branches of one line.
const MAX_ENTRIES: usize = 3_000_000;

pub struct Counter<'a> {
    pub reader: &'a Reader<'a>,
    inventory: &'a mut Collector,
    /// The report's folder and those above it, up to the root. One of them is its project's.
    pub folders: Vec<&'a Path>,
    /// The folders that the report's file names start from, if not from the project's.
    pub sources: Vec<String>,
    /// The key of the file that lines belong to.
    file: u64,
    lines: BitSets,
    branches: BitSets,
    /// From LCOV records that give only their totals.
    pub summarised: Coverage,
}

impl<'a> Counter<'a> {
    pub fn new(reader: &'a Reader<'a>, report: &'a Path, inventory: &'a mut Collector) -> Self {
        let below_root = |folder: &&Path| folder.starts_with(reader.root) && *folder != reader.root;
        let folders =
            report.ancestors().skip(1).take_while(below_root).chain([reader.root]).collect();
        let (sources, file, lines, branches, summarised) = Default::default();
        Self { reader, inventory, folders, sources, file, lines, branches, summarised }
    }

    pub fn start_file(&mut self, name: &str) {
        let file = self.lines.key(name);
        if file != self.file && self.inventory.is_on() {
            self.inventory.start_file(self.locate(name));
        }
        self.file = file;
    }

    /// The file's path from the root, or else its name as the report has it.
    fn locate(&self, name: &str) -> String {
        let within = |path: PathBuf| {
            let path =
                self.reader.relative(&PathBuf::from_iter(path.components()).to_string_lossy());
            Path::new(&path).is_relative().then_some(path)
        };
        let sources = self.sources.iter().map(Path::new);
        let names = sources.clone().map(|source| source.join(name)).chain([name.into()]);
        let paths =
            names.flat_map(|name| self.folders.iter().map(move |folder| folder.join(&name)));
        let stated = sources.filter(|source| source.is_absolute()).map(|source| source.join(name));
        let found = paths.filter(|path| path.is_file()).chain(stated).find_map(within);
        found.unwrap_or_else(|| self.reader.relative(name))
    }

    pub fn line(&mut self, number: u64, hit: bool) {
        self.lines.mark(self.file, number, hit);
        self.inventory.line(number, hit);
    }

    pub fn branch(&mut self, group: impl Hash, index: u64, hit: bool) {
        self.branches.mark((self.file, group), index, hit);
    }

    /// For a report that says only how many of a line's branches were taken.
    pub fn branches(&mut self, line: u64, Ratio { covered, total }: Ratio) {
        (0..total.min(1024)).for_each(|index| self.branch(line, index, index < covered));
    }

    pub fn finish(self) -> Results {
        let counted = Coverage { lines: self.lines.ratio(), branches: self.branches.ratio() };
        Results { coverage: Some(counted.plus(self.summarised)), ..Results::default() }
    }

    pub fn check_size(&self, place: impl FnOnce() -> Position) -> Result<()> {
        if self.lines.0.len() + self.branches.0.len() <= MAX_ENTRIES {
            return Ok(());
        }
        let error = place().error(format!("more than {MAX_ENTRIES} groups of lines and branches"));
        Err(error.hint("split the report"))
    }
}

/// Counters overflow into negative and exponent forms.
pub fn is_hit(count: &str) -> Option<bool> {
    count.trim().parse::<f64>().ok().map(|count| count > 0.0)
}

/// Sets of numbered things, 64 to an entry: those that exist, and those that are covered.
#[derive(Default)]
struct BitSets(HashMap<u64, (u64, u64)>);

impl BitSets {
    fn key(&self, of: impl Hash) -> u64 {
        self.0.hasher().hash_one(of)
    }

    fn mark(&mut self, group: impl Hash, index: u64, hit: bool) {
        let (found, covered) = self.0.entry(self.key((group, index / 64))).or_default();
        *found |= 1 << (index % 64);
        *covered |= u64::from(hit) << (index % 64);
    }

    fn ratio(&self) -> Ratio {
        let ratios = self.0.values().map(|(found, covered)| Ratio {
            covered: covered.count_ones().into(),
            total: found.count_ones().into(),
        });
        ratios.fold(Ratio::default(), Ratio::plus)
    }
}

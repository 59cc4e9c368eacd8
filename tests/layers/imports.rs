//! Which file uses which, read from the source of a crate.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use syn::visit::{self, Visit};

/// The names that lead from the crate's root to a module or an item.
type Names = Vec<String>;

/// One file's use of an item that another file defines.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Import {
    pub from: Names,
    pub to: Names,
    /// A `pub use`, or test code. Neither can take part in a circle.
    pub is_passive: bool,
}

#[derive(Default)]
struct Module {
    /// The module whose file holds this one.
    file: Names,
    is_test: bool,
    /// The names that `use` brings in.
    aliases: BTreeMap<String, Names>,
    /// Every path as it is written, and whether it is only passed on.
    paths: Vec<(Names, bool)>,
}

/// `read` gives the text of a file, by its path below `src`.
pub fn of(read: &dyn Fn(&Path) -> Option<String>) -> BTreeSet<Import> {
    let mut modules = BTreeMap::new();
    let (dir, file) = (PathBuf::new(), PathBuf::from("lib.rs"));
    let mut reader = Reader { read, modules: &mut modules, at: Vec::new(), dir, file };
    reader.modules.insert(Vec::new(), Module::default());
    reader.visit_file(&syn::parse_file(&read("lib.rs".as_ref()).unwrap()).unwrap());
    let imports = modules.iter().flat_map(|(at, module)| {
        module.paths.iter().filter_map(|(path, is_passed_on)| {
            let (owner, is_item) = resolve(&modules, at, path, 0)?;
            let (from, to) = (module.file.clone(), modules[&owner].file.clone());
            let is_passive = *is_passed_on || module.is_test;
            (is_item && from != to).then_some(Import { from, to, is_passive })
        })
    });
    imports.collect()
}

/// The module that a path ends in, and whether it names an item there. None for another crate's.
fn resolve(
    modules: &BTreeMap<Names, Module>,
    from: &Names,
    path: &[String],
    depth: usize,
) -> Option<(Names, bool)> {
    let mut at = from.clone();
    for (index, name) in path.iter().enumerate() {
        let child = [&at[..], std::slice::from_ref(name)].concat();
        match name.as_str() {
            "crate" => at.clear(),
            "super" => _ = at.pop(),
            "self" => {}
            _ if modules.contains_key(&child) => at = child,
            _ => match modules[&at].aliases.get(name).filter(|_| depth < 10) {
                Some(target) => {
                    return resolve(
                        modules,
                        &at,
                        &[target, &path[index + 1..]].concat(),
                        depth + 1,
                    );
                }
                None => return (index > 0).then_some((at, true)),
            },
        }
    }
    Some((at, false))
}

struct Reader<'a> {
    read: &'a dyn Fn(&Path) -> Option<String>,
    modules: &'a mut BTreeMap<Names, Module>,
    at: Names,
    /// Where the files of the current module's children are.
    dir: PathBuf,
    file: PathBuf,
}

impl Reader<'_> {
    fn module(&mut self) -> &mut Module {
        self.modules.get_mut(&self.at).unwrap()
    }

    fn note_use(&mut self, prefix: &[String], tree: &syn::UseTree, is_public: bool) {
        let with = |name: &dyn ToString| [prefix, &[name.to_string()]].concat();
        let (path, alias) = match tree {
            syn::UseTree::Path(it) => return self.note_use(&with(&it.ident), &it.tree, is_public),
            syn::UseTree::Group(group) => {
                return group.items.iter().for_each(|it| self.note_use(prefix, it, is_public));
            }
            syn::UseTree::Name(it) if it.ident == "self" => {
                (prefix.to_vec(), prefix.last().cloned())
            }
            syn::UseTree::Name(it) => (with(&it.ident), Some(it.ident.to_string())),
            syn::UseTree::Rename(it) => (with(&it.ident), Some(it.rename.to_string())),
            syn::UseTree::Glob(_) => (with(&"*"), None),
        };
        self.module().aliases.extend(alias.map(|alias| (alias, path.clone())));
        self.module().paths.push((path, is_public));
    }
}

impl Visit<'_> for Reader<'_> {
    fn visit_item_mod(&mut self, item: &syn::ItemMod) {
        let name = item.ident.to_string();
        let is_test =
            self.module().is_test || item.attrs.iter().any(|it| it.path().is_ident("cfg"));
        let (parent_file, parent_dir) = (self.module().file.clone(), self.dir.clone());
        self.at.push(name.clone());
        self.dir.push(&name);
        let file = if item.content.is_some() { parent_file } else { self.at.clone() };
        self.modules.insert(self.at.clone(), Module { file, is_test, ..Module::default() });
        if item.content.is_some() {
            visit::visit_item_mod(self, item);
        } else {
            let given = path_attribute(item).map(|it| self.file.with_file_name(it));
            let places = [self.dir.with_extension("rs"), self.dir.join("mod.rs")];
            if let Some(given) = &given {
                self.dir = given.with_file_name("");
            }
            let mut found = given.into_iter().chain(places).map(|it| ((self.read)(&it), it));
            let (text, place) = found.find(|(text, _)| text.is_some()).expect(&name);
            let parent = std::mem::replace(&mut self.file, place);
            self.visit_file(&syn::parse_file(&text.unwrap()).unwrap());
            self.file = parent;
        }
        self.at.pop();
        self.dir = parent_dir;
    }

    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        if item.leading_colon.is_none() {
            self.note_use(&[], &item.tree, !matches!(item.vis, syn::Visibility::Inherited));
        }
    }

    fn visit_visibility(&mut self, _: &syn::Visibility) {}

    fn visit_path(&mut self, path: &syn::Path) {
        let names = Vec::from_iter(path.segments.iter().map(|it| it.ident.to_string()));
        // A single name may be a variable. A type that is passed on and also used here is not.
        if path.leading_colon.is_none()
            && (names.len() > 1 || names[0].starts_with(char::is_uppercase))
        {
            self.module().paths.push((names, false));
        }
        visit::visit_path(self, path);
    }

    /// Its arguments are not parsed, so the paths in them are found in its text.
    fn visit_macro(&mut self, call: &syn::Macro) {
        let text = call.tokens.to_string().replace(" :: ", "::");
        let words = text.split(|c: char| !c.is_alphanumeric() && c != '_' && c != ':');
        let paths = words.filter(|word| word.contains("::"));
        let paths = paths.map(|path| (path.split("::").map(str::to_owned).collect(), false));
        self.module().paths.extend(paths);
    }
}

fn path_attribute(item: &syn::ItemMod) -> Option<String> {
    let attribute = item.attrs.iter().find(|it| it.path().is_ident("path"))?;
    match &attribute.meta.require_name_value().ok()?.value {
        syn::Expr::Lit(syn::ExprLit { lit: syn::Lit::Str(path), .. }) => Some(path.value()),
        _ => None,
    }
}

//! Polymorphic declarations, and their monomorphic instances in the store.
//!
//! A type variable is an opaque sort. A polymorphic definition is checked once over such sorts,
//! and each use substitutes real ones in the resulting terms.

use rustc_hash::FxHashMap;

use crate::logic::{
    Arithmetic, Constructor, FunctionId, Kind, Meaning, SortId, SortMeaning, Store, TermId, Value,
};

/// A sort constructor, such as `Nat`, `list` or a type variable.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct FamilyId(usize);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct DeclId(usize);

/// Values of type variables.
pub(super) type Binding = Vec<(SortId, SortId)>;

#[derive(Clone, Default)]
pub(super) struct Family {
    pub name: String,
    /// For each constructor of a datatype: itself, its tester, then its selectors.
    pub constructors: Vec<Vec<DeclId>>,
}

#[derive(Clone)]
pub(super) struct Shape {
    pub family: FamilyId,
    pub args: Vec<SortId>,
    /// The number of symbols in its name.
    pub size: usize,
}

#[derive(Clone)]
pub(super) struct Decl {
    pub name: String,
    pub parameters: Vec<SortId>,
    pub args: Vec<SortId>,
    pub result: SortId,
    pub kind: Kind,
    pub meaning: Meaning,
    /// The formulas that define it, over its type variables, and their line.
    pub definition: Vec<TermId>,
    pub line: usize,
    /// A hash of the text of its body, or 0.
    pub body: u64,
}

pub(super) struct Symbols {
    pub store: Store,
    families: Vec<Family>,
    shapes: Vec<Shape>,
    sorts: FxHashMap<(FamilyId, Vec<SortId>), SortId>,
    decls: Vec<Decl>,
    instances: FxHashMap<(DeclId, Vec<SortId>), FunctionId>,
    origins: FxHashMap<FunctionId, (DeclId, Vec<SortId>)>,
    builtin_families: FxHashMap<String, FamilyId>,
    builtins: FxHashMap<(String, Vec<SortId>, SortId), FunctionId>,
}

/// Longer names of sorts are cut, because nested aliases can double them at each level.
const MAX_NAME_LENGTH: usize = 2000;

impl std::ops::Index<DeclId> for Symbols {
    type Output = Decl;

    fn index(&self, decl: DeclId) -> &Decl {
        &self.decls[decl.0]
    }
}

impl Symbols {
    pub fn new() -> Self {
        Self {
            store: Store::new(),
            families: ["Bool", "Int"]
                .map(|name| Family { name: name.into(), ..Family::default() })
                .into(),
            shapes: [0, 1].map(|n| Shape { family: FamilyId(n), args: Vec::new(), size: 1 }).into(),
            sorts: [(0, SortId::BOOL), (1, SortId::INT)]
                .map(|(n, sort)| ((FamilyId(n), vec![]), sort))
                .into_iter()
                .collect(),
            decls: Vec::new(),
            instances: FxHashMap::default(),
            origins: FxHashMap::default(),
            builtin_families: FxHashMap::default(),
            builtins: FxHashMap::default(),
        }
    }

    pub fn new_family(&mut self, name: &str) -> FamilyId {
        self.families.push(Family { name: name.into(), ..Family::default() });
        FamilyId(self.families.len() - 1)
    }

    pub fn family_mut(&mut self, family: FamilyId) -> &mut Family {
        &mut self.families[family.0]
    }

    pub fn family_of(&self, sort: SortId) -> &Family {
        &self.families[self.shape(sort).family.0]
    }

    pub fn shape(&self, sort: SortId) -> &Shape {
        &self.shapes[sort.0 as usize]
    }

    pub fn sort(&mut self, family: FamilyId, args: Vec<SortId>) -> SortId {
        *self.sorts.entry((family, args)).or_insert_with_key(|(_, args)| {
            let mut name = self.families[family.0].name.clone();
            if !args.is_empty() {
                let args: Vec<&str> = args.iter().map(|&arg| &*self.store[arg].name).collect();
                name = format!("({name} {})", args.join(" "));
            }
            if name.len() > MAX_NAME_LENGTH {
                name = format!("{}…{}", &name[..name.floor_char_boundary(40)], self.shapes.len());
            }
            let size = args
                .iter()
                .fold(1, |size, arg| self.shapes[arg.0 as usize].size.saturating_add(size));
            self.shapes.push(Shape { family, args: args.clone(), size });
            self.store.add_sort(name)
        })
    }

    /// A sort of a theory that we leave uninterpreted, or a function sort.
    pub fn builtin_sort(&mut self, name: &str, args: Vec<SortId>) -> SortId {
        let family =
            self.builtin_families.get(name).copied().unwrap_or_else(|| self.new_family(name));
        self.builtin_families.insert(name.into(), family);
        self.sort(family, args)
    }

    /// The arguments of `sort`, if it is the built-in `name`.
    pub fn as_builtin(&self, sort: SortId, name: &str) -> Option<Vec<SortId>> {
        let Shape { family, args, .. } = self.shape(sort);
        (self.builtin_families.get(name) == Some(family)).then(|| args.clone())
    }

    pub fn substitute(&mut self, sort: SortId, binding: &Binding) -> SortId {
        if let Some(&(_, value)) = binding.iter().find(|&&(variable, _)| variable == sort) {
            return value;
        }
        let Shape { family, args, .. } = self.shape(sort).clone();
        let args = args.into_iter().map(|arg| self.substitute(arg, binding)).collect();
        self.sort(family, args)
    }

    /// Extends `binding` so that `pattern` becomes `sort`, if it can.
    pub fn unify(
        &self,
        pattern: SortId,
        sort: SortId,
        variables: &[SortId],
        binding: &mut Binding,
    ) -> bool {
        if variables.contains(&pattern) {
            let known =
                binding.iter().find(|&&(variable, _)| variable == pattern).map(|pair| pair.1);
            binding.extend(known.is_none().then_some((pattern, sort)));
            return known.is_none_or(|known| known == sort);
        }
        let (pattern, sort) = (self.shape(pattern), self.shape(sort));
        pattern.family == sort.family
            && pattern.args.len() == sort.args.len()
            && pattern
                .args
                .iter()
                .zip(&sort.args)
                .all(|(&p, &s)| self.unify(p, s, variables, binding))
    }

    pub fn declare(
        &mut self,
        name: &str,
        parameters: &[SortId],
        args: Vec<SortId>,
        result: SortId,
        kind: Kind,
    ) -> DeclId {
        let (name, parameters) = (name.into(), parameters.into());
        self.decls.push(Decl {
            name,
            parameters,
            args,
            result,
            kind,
            meaning: Meaning::Declared,
            definition: Vec::new(),
            line: 0,
            body: 0,
        });
        DeclId(self.decls.len() - 1)
    }

    pub fn define(&mut self, decl: DeclId, definition: Vec<TermId>, line: usize) {
        let decl = &mut self.decls[decl.0];
        (decl.definition, decl.line) = (definition, line);
    }

    pub fn set_meaning(&mut self, decl: DeclId, meaning: Meaning) {
        self.decls[decl.0].meaning = meaning;
    }

    /// The store, which is told what each symbol has turned out to mean.
    pub fn into_store(mut self) -> Store {
        for (&function, &(decl, _)) in &self.origins {
            if self[decl].meaning != Meaning::Declared {
                self.store.set_meaning(function, self[decl].meaning);
            }
        }
        for sort in self.store.sorts().filter(|&sort| sort > SortId::INT) {
            let is_unfollowed =
                self.store[sort].constructors.len() < self.family_of(sort).constructors.len();
            let meaning = if self.as_builtin(sort, "=>").is_some() {
                SortMeaning::Functions
            } else if self.is_foreign(sort) || is_unfollowed {
                SortMeaning::Unread
            } else {
                continue;
            };
            self.store.meanings.sorts.insert(sort, meaning);
        }
        self.store
    }

    pub fn note_body(&mut self, decl: DeclId, body: u64) {
        self.decls[decl.0].body = body;
    }

    /// Whether `part` is `sort` or one of its arguments, however deep.
    pub fn mentions(&self, sort: SortId, part: SortId) -> bool {
        sort == part || self.shape(sort).args.iter().any(|&arg| self.mentions(arg, part))
    }

    /// Whether `sort` belongs to a theory that we do not reason about, or is a function sort.
    pub fn is_foreign(&self, sort: SortId) -> bool {
        self.builtin_families.get(&self.family_of(sort).name) == Some(&self.shape(sort).family)
    }

    /// Whether the file has used a sort of such a theory.
    pub fn has_foreign_sorts(&self) -> bool {
        self.builtin_families.keys().any(|name| name != "=>")
    }

    /// Finds the instance of a declaration, or makes it.
    pub fn instance(&mut self, decl: DeclId, sorts: Vec<SortId>) -> FunctionId {
        let key = (decl, sorts);
        if let Some(&function) = self.instances.get(&key) {
            return function;
        }
        let Decl { name, parameters, args, result, kind, body, .. } = self[decl].clone();
        let binding = parameters.into_iter().zip(key.1.iter().copied()).collect();
        let args = args.into_iter().map(|arg| self.substitute(arg, &binding)).collect();
        let result = self.substitute(result, &binding);
        let function = self.store.add_function(&name, args, result, kind);
        if body != 0 {
            self.store.bodies.resize(function.0 as usize, 0);
            self.store.bodies.push(body);
        }
        self.origins.insert(function, key.clone());
        self.instances.insert(key, function);
        function
    }

    /// The instance over its own type variables.
    pub fn generic_instance(&mut self, decl: DeclId) -> FunctionId {
        self.instance(decl, self[decl].parameters.clone())
    }

    pub fn origin(&self, function: FunctionId) -> Option<&(DeclId, Vec<SortId>)> {
        self.origins.get(&function)
    }

    /// The constructors of a sort. They are made on demand, because a nested datatype has
    /// infinitely many instances. Until then the sort is uninterpreted, which is sound.
    pub fn constructors(&mut self, sort: SortId) -> Vec<Constructor> {
        self.make_constructors(sort);
        self.store[sort].constructors.clone()
    }

    fn make_constructors(&mut self, sort: SortId) {
        if self.store[sort].constructors.is_empty() {
            let sorts = self.shape(sort).args.clone();
            let mut constructors = Vec::new();
            for decls in self.family_of(sort).constructors.clone() {
                let functions: Vec<FunctionId> =
                    decls.into_iter().map(|d| self.instance(d, sorts.clone())).collect();
                let selectors = functions[2..].to_vec();
                constructors.push(Constructor {
                    function: functions[0],
                    tester: Some(functions[1]),
                    selectors,
                });
            }
            self.store.set_constructors(sort, constructors);
        }
    }

    /// The function of a theory with this name and signature.
    pub fn builtin(&mut self, name: &str, args: Vec<SortId>, result: SortId) -> FunctionId {
        let entry = self.builtins.entry((name.into(), args, result));
        *entry.or_insert_with_key(|(_, args, _)| {
            let kind = match (name, &args[..]) {
                (_, []) if result == SortId::INT => {
                    name.parse().map_or(Kind::Uninterpreted, Kind::Literal)
                }
                ("+", [SortId::INT, _]) => Kind::Arithmetic(Arithmetic::Add),
                ("-", [SortId::INT, _]) => Kind::Arithmetic(Arithmetic::Subtract),
                ("*", [SortId::INT, _]) => Kind::Arithmetic(Arithmetic::Multiply),
                ("div", [SortId::INT, _]) => Kind::Arithmetic(Arithmetic::Divide),
                ("mod", [SortId::INT, _]) => Kind::Arithmetic(Arithmetic::Modulo),
                ("<", [SortId::INT, _]) => Kind::Arithmetic(Arithmetic::Less),
                ("<=", [SortId::INT, _]) => Kind::Arithmetic(Arithmetic::LessOrEqual),
                _ => Kind::Uninterpreted,
            };
            let function = self.store.add_function(name, args.clone(), result, kind);
            let meaning = match name {
                _ if kind != Kind::Uninterpreted => return function,
                "@" => Meaning::Application,
                _ if args.is_empty() && result == SortId::INT => Meaning::Numeral,
                _ => Meaning::Unread,
            };
            self.store.set_meaning(function, meaning);
            function
        })
    }

    pub fn sort_of(&self, term: TermId) -> SortId {
        self.store.head(term).result
    }

    pub fn apply_builtin(&mut self, name: &str, args: Vec<TermId>, result: SortId) -> TermId {
        let function =
            self.builtin(name, args.iter().map(|&arg| self.sort_of(arg)).collect(), result);
        self.apply(function, args)
    }

    pub fn value(&mut self, value: Value) -> TermId {
        match value {
            Value::Bool(true) => self.store.add_term(FunctionId::TRUE, Vec::new()),
            Value::Bool(false) => self.store.add_term(FunctionId::FALSE, Vec::new()),
            Value::Int(number) => self.apply_builtin(&number.to_string(), Vec::new(), SortId::INT),
        }
    }

    pub fn not(&mut self, term: TermId) -> TermId {
        self.apply(FunctionId::NOT, vec![term])
    }

    pub fn equal(&mut self, a: TermId, b: TermId) -> TermId {
        self.apply(self.store[self.sort_of(a)].equal, vec![a, b])
    }

    pub fn ite(&mut self, condition: TermId, then: TermId, otherwise: TermId) -> TermId {
        self.apply(self.store[self.sort_of(then)].ite, vec![condition, then, otherwise])
    }

    /// Applies a function, and evaluates it if its arguments decide it.
    pub fn apply(&mut self, function: FunctionId, args: Vec<TermId>) -> TermId {
        let Some(&first) = args.first() else { return self.store.add_term(function, args) };
        let (head, kind) = (self.store[first].function, self.store.head(first).kind);
        match (self.store[function].kind, kind) {
            (Kind::Ite, Kind::Constructor) => {
                return args[if head == FunctionId::TRUE { 1 } else { 2 }];
            }
            (Kind::Connective, _) if [function, head] == [FunctionId::NOT; 2] => {
                return self.store[first].args[0];
            }
            (Kind::Selector | Kind::Tester, Kind::Constructor) => {
                let sort = self.sort_of(first);
                self.make_constructors(sort);
                let mut constructors = self.store[sort].constructors.iter();
                let built = constructors.find(|c| c.function == head).expect("it is of this sort");
                if self.store[function].kind == Kind::Tester {
                    return self.value(Value::Bool(built.tester == Some(function)));
                }
                if let Some(field) =
                    built.selectors.iter().position(|&selector| selector == function)
                {
                    return self.store[first].args[field];
                }
            }
            (Kind::Arithmetic(operation), Kind::Literal(a)) => {
                if let Kind::Literal(b) = self.store.head(args[1]).kind
                    && let Some(value) = operation.fold(a, b)
                {
                    return self.value(value);
                }
            }
            _ => {}
        }
        self.store.add_term(function, args)
    }

    /// A fresh variable, over the type variables in scope.
    pub fn variable(&mut self, name: &str, parameters: &[SortId], sort: SortId) -> TermId {
        let decl = self.declare(name, parameters, Vec::new(), sort, Kind::Variable);
        let function = self.generic_instance(decl);
        self.store.add_term(function, Vec::new())
    }

    /// Replaces subterms and type variables throughout `term`.
    pub fn rewrite(
        &mut self,
        term: TermId,
        replacements: &[(TermId, TermId)],
        binding: &Binding,
    ) -> TermId {
        let mut images: FxHashMap<TermId, TermId> = replacements.iter().copied().collect();
        for subterm in self.store.subterms([term]) {
            if !images.contains_key(&subterm) {
                let args = self.store[subterm].args.iter().map(|arg| images[arg]).collect();
                let function = self.specialize(self.store[subterm].function, binding);
                images.insert(subterm, self.apply(function, args));
            }
        }
        images[&term]
    }

    fn specialize(&mut self, function: FunctionId, binding: &Binding) -> FunctionId {
        if binding.is_empty() {
            return function;
        }
        if let Some((decl, sorts)) = self.origin(function).cloned() {
            let sorts = sorts.into_iter().map(|sort| self.substitute(sort, binding)).collect();
            return self.instance(decl, sorts);
        }
        let old = self.store[function].clone();
        let args: Vec<SortId> = old.args.iter().map(|&arg| self.substitute(arg, binding)).collect();
        let result = self.substitute(old.result, binding);
        match old.kind {
            Kind::Constructor | Kind::Connective => function,
            Kind::Equal => self.store[args[0]].equal,
            Kind::Ite => self.store[result].ite,
            _ => self.builtin(&old.name, args, result),
        }
    }
}

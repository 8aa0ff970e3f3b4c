//! What solvers predefine beyond the core and the integers: the theories that we pass over, in the
//! spellings of SMT-LIB, Z3 and CVC4, and Z3's datatype `List`.

use super::Reader;
use super::symbols::{DeclId, FamilyId};
use crate::logic::{Kind, SortId};

/// The name under which a sort of such a theory is kept.
pub(super) fn foreign_sort(name: &str, arity: usize) -> Option<&str> {
    Some(match (name, arity) {
        ("Float16", 0) => "(_ FloatingPoint 5 11)",
        ("Float32", 0) => "(_ FloatingPoint 8 24)",
        ("Float64", 0) => "(_ FloatingPoint 11 53)",
        ("Float128", 0) => "(_ FloatingPoint 15 113)",
        ("Real" | "String" | "RegLan" | "RoundingMode" | "Unicode" | "Char" | "UnitTuple", 0)
        | ("Seq" | "Set" | "Bag" | "RegEx" | "Nullable" | "FiniteSet", 1)
        | ("Array", 2..)
        | ("Tuple" | "Relation" | "Table", _) => name,
        _ => return None,
    })
}

const PREFIXES: &str = "bv str. re. fp. seq. set. int. real. bag. rel. table. tuple. char. ff. \
    nullable. sep. set- __cvc4_";

const WORDS: &str = "concat to_real to_int is_int const fp rem ^ ** int2bv nat2bv ubv_to_int \
    sbv_to_int div0 mod0 /0 rem0 iand divisible pi euler exp sqrt power sin cos tan sec csc cot \
    asin acos atan sinh cosh tanh asinh acosh atanh arcsin arccos arctan arcsec arccsc arccot \
    RNE RNA RTP RTN RTZ roundNearestTiesToEven roundNearestTiesToAway roundTowardPositive \
    roundTowardNegative roundTowardZero NaN +oo -oo +zero -zero union intersection intersect \
    setminus difference complement member subset singleton insert card choose is_singleton \
    emptyset univset emptybag mkBag union_max union_disjoint intersection_min subbag \
    difference_subtract difference_remove duplicate_removal join product transpose tclosure \
    iden join_image comprehension mkTuple tuple default eqrange array-ext ext_rotate_left \
    ext_rotate_right mkbv select store";

pub(super) fn is_foreign_symbol(name: &str) -> bool {
    PREFIXES.split(' ').any(|prefix| name.starts_with(prefix))
        || WORDS.split(' ').any(|word| word == name)
}

pub(super) struct List {
    pub family: FamilyId,
    functions: [(&'static str, DeclId); 4],
}

impl Reader<'_> {
    /// Declares `List` when it is first needed, so that other files have no trace of it.
    pub(super) fn list(&mut self) -> &List {
        let list = self.list.take().unwrap_or_else(|| {
            let (family, item) = (self.symbols.new_family("List"), self.type_variable("T"));
            let list = self.symbols.sort(family, vec![item]);
            let mut declare = |name, args: &[SortId], result, kind| {
                (name, self.symbols.declare(name, &[item], args.into(), result, kind))
            };
            let functions @ [nil, insert, head, tail] = [
                declare("nil", &[], list, Kind::Constructor),
                declare("insert", &[item, list], list, Kind::Constructor),
                declare("head", &[list], item, Kind::Selector),
                declare("tail", &[list], list, Kind::Selector),
            ];
            let [is_nil, is_insert] = ["is-nil", "is-insert"]
                .map(|name| declare(name, &[list], SortId::BOOL, Kind::Tester));
            self.symbols.family_mut(family).constructors =
                vec![vec![nil.1, is_nil.1], vec![insert.1, is_insert.1, head.1, tail.1]];
            List { family, functions }
        });
        self.list.insert(list)
    }

    /// The file's own functions of this name, or else that of `List`.
    pub(super) fn meanings(&mut self, name: &str) -> Vec<DeclId> {
        let own = self.functions.all(name);
        // CVC4 inserts into sets.
        let may_be_list = self.list.is_some() || !self.symbols.has_foreign_sorts();
        if !own.is_empty() || !may_be_list || !matches!(name, "nil" | "insert" | "head" | "tail") {
            return own.to_vec();
        }
        self.list().functions.iter().filter(|entry| entry.0 == name).map(|entry| entry.1).collect()
    }

    /// Whether a solver might accept a value of one sort for the other, as Z3 does with `Int` and
    /// `Real`, or with `Set` and `Array`.
    pub(super) fn may_coerce(&self, a: SortId, b: SortId) -> bool {
        let is_real = |sort| self.symbols.as_builtin(sort, "Real").is_some();
        let is_function = |sort| self.symbols.as_builtin(sort, "=>").is_some();
        let are_numbers = (a == SortId::INT && is_real(b)) || (b == SortId::INT && is_real(a));
        let is_other = |sort| self.symbols.is_foreign(sort) && !is_real(sort);
        are_numbers || (is_other(a) && is_other(b) && !(is_function(a) && is_function(b)))
    }
}

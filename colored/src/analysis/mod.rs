//! E-class analyses, and the views of one color that they and closures get.
//!
//! A color stores no analysis data. The data is computed from its difference whenever the color is
//! laid on the working graph, which trades time for memory and keeps the data free of stale ids.

pub(crate) mod cheapest;
mod copies;
mod edit;
mod propagate;
mod view;

use std::fmt::Debug;

pub(crate) use copies::Copies;
pub use edit::Edit;
pub(crate) use edit::{Recording, analyse};
use egg::{DidMerge, Id, Language};
pub(crate) use propagate::Propagation;
pub use view::View;

pub(crate) type Shared<L, N> = crate::layers::shared::Shared<L, N, <N as Analysis<L>>::Data>;

/// Data for each class of each color, like [`egg::Analysis`].
///
/// As in egg, `merge` must be the join of a semilattice, `make` must be monotone, and `modify`
/// must be idempotent. All three may run again for the same class, so they take no `&mut self`.
/// In a color with contradictory assumptions `merge` meets values that conflict: return a top
/// element for them, and do not panic.
///
/// The [`tutorial`](crate::tutorial) folds constants with it.
pub trait Analysis<L: Language>: Sized {
    /// What is known of a class.
    type Data: Clone + Debug;

    /// False only for `()`, whose e-graphs skip all of this.
    #[doc(hidden)]
    const ACTIVE: bool = true;

    /// The data of `enode`, from that of its children.
    fn make(egraph: &View<'_, L, Self>, enode: &L) -> Self::Data;

    /// Joins `b` into `a`, and says whether the result differs from each.
    fn merge(&self, a: &mut Self::Data, b: Self::Data) -> DidMerge;

    /// Adds to a class that is new, was merged, or has new data. Changes stay in the color.
    ///
    /// As in egg, nothing else calls it, so what it does should follow from the data and the e-nodes
    /// of that class.
    fn modify(_egraph: &mut Edit<'_, L, Self>, _id: Id) {}

    /// What a saved e-graph knows the analysis by. Its assumed data opens only under an analysis of
    /// this name, or with a type of data of the same name.
    ///
    /// The default is the name of the type without its modules. If you rename both types, return
    /// the old name here, and your files still open.
    fn name_in_files(&self) -> String {
        short_type_name::<Self>()
    }
}

/// The name of a type without its modules.
pub(crate) fn short_type_name<T>() -> String {
    let parts = std::any::type_name::<T>().split_inclusive(['<', '(', '[', ',', ' ', '&']);
    parts.filter_map(|path| path.rsplit("::").next()).collect()
}

impl<L: Language> Analysis<L> for () {
    type Data = ();

    const ACTIVE: bool = false;

    fn make(_: &View<'_, L, Self>, _: &L) {}

    fn merge(&self, _: &mut (), (): ()) -> DidMerge {
        DidMerge(false, false)
    }
}

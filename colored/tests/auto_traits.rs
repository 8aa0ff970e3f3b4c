//! The auto traits of every public type, under the weakest bounds that any release has needed. A
//! private field can take one away without any other sign.

#![expect(deprecated, reason = "`Backoff` has been released")]

use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};

use colored_egraph::backend::{BoundedStep, Match};
use colored_egraph::*;
use egg::{AstSize, Language, SymbolLang};

macro_rules! have {
    ($bound:path: $($kind:ty),+) => {{
        fn has<T: $bound>() {}
        $(has::<$kind>();)+
    }};
}

trait PlainData: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Debug {}

impl<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + Debug> PlainData for T {}

fn with_a_language_that_is_send<L: Language + Send, N: Analysis<L, Data: Send> + Send>() {
    have!(Send: ColoredEGraph<L, N>, Rewrite<L, N>, Rule<L>, Fact<L>, EClass<L>);
    have!(Send: Explanation<L>, UsedRule<L>, Optimized<f64, L>);
}

fn with_a_language_that_is_sync<L: Language + Sync, N: Analysis<L>>() {
    have!(Sync: Rewrite<L, N>, Rule<L>, Fact<L>, EClass<L>);
    have!(Sync: Explanation<L>, UsedRule<L>, Optimized<f64, L>);
}

fn with_both<
    L: Language + Send + Sync + 'static,
    N: Analysis<L, Data: Send + Sync> + Send + Sync + 'static,
>() {
    have!(Sync: ColoredEGraph<L, N>);
    have!(Send: View<'_, L, N>, Edit<'_, L, N>, Extractor<'_, AstSize, L, N>);
    have!(Sync: View<'_, L, N>, Edit<'_, L, N>, Extractor<'_, AstSize, L, N>);
}

/// It fails by not compiling.
#[test]
fn no_public_type_has_lost_an_auto_trait() {
    type L = SymbolLang;
    with_a_language_that_is_send::<L, ()>();
    with_a_language_that_is_sync::<L, ()>();
    with_both::<L, ()>();
    have!(PlainData: Color, Size, Progress, BoundedStep, Match, RuleError, Split, SearchMatch);
    have!(PlainData: Rule<L>, Fact<L>, EClass<L>, OverturnedGuard, Arms, OptimizerLimit, Optimized<f64, L>);
    have!(PlainData: Allowance, Backoff, BackoffScheduler, ColorLimits, Iteration, Report, StopReason);
    have!(PlainData: Explanation<L>, UsedRule<L>, Assumption, CheckError, Claim, Line, Reason, Trust, Trusted);
    have!(Unpin: ColoredEGraph<L>, Rewrite<L>, View<'_, L, ()>, Edit<'_, L, ()>, Extractor<'_, AstSize, L, ()>);
    // These hold closures that need not be sent.
    have!(Unpin: Runner<'_, L>, Optimizer<'_, L, ()>, Dot<'_, L, ()>, Named<'_, L>);
    #[cfg(feature = "serde")]
    {
        have!(Send: SaveError, LoadError);
        have!(Sync: SaveError, LoadError);
    }
    #[cfg(feature = "egraph-serialize")]
    {
        have!(PlainData: serialized::ImportError, serialized::NodeCosts<L>);
        have!(Send: serialized::Imported<L, ()>);
        have!(Sync: serialized::Imported<L, ()>);
    }
}

//! Every threshold that trades one cost for another, with its reason. None changes which terms a
//! color has, or which of them are equal.
//!
//! Each has two values: the one that users run, and one at which a test of a few dozen e-nodes
//! takes the rare path. The property test mixes the two at random.

macro_rules! tuning {
    (
        switches { $($(#[$switch_doc:meta])* $switch:ident,)* }
        thresholds { $($(#[$doc:meta])* $name:ident: $kind:ty = $shipped:expr, $eager:expr;)* }
    ) => {
        #[derive(Clone)]
        pub(crate) struct Tuning {
            $($(#[$switch_doc])* pub $switch: bool,)*
            $($(#[$doc])* pub $name: $kind,)*
        }

        impl Tuning {
            pub const SHIPPED: Self = Self { $($switch: true,)* $($name: $shipped,)* };

            /// Takes every rare path at the first chance.
            pub const EAGER: Self = Self { $($switch: true,)* $($name: $eager,)* };

            pub const WITHOUT_CACHES: Self = Self { $($switch: false,)* ..Self::SHIPPED };

            /// Each threshold is shipped or eager as `coin` falls, and one switch in four is off.
            pub fn drawn(mut coin: impl FnMut() -> bool) -> Self {
                Self {
                    $($switch: coin() || coin(),)*
                    $($name: if coin() { $shipped } else { $eager },)*
                }
            }

            /// The shipped tuning without one cache. `None` if no switch has this name.
            pub fn without(switch: &str) -> Option<&'static Self> {
                match switch {
                    $(stringify!($switch) => Some(&Self { $switch: false, ..Self::SHIPPED }),)*
                    _ => None,
                }
            }
        }
};
}

tuning! {
    // `docs/design.md` says what each of these gains.
    switches {
        /// The color that was used last stays on the working graph.
        staying,
        /// A color that is entered again and again gets a working graph of its own.
        keeping,
        /// A change of a base wakes only the colors that it can affect.
        sleeping,
        /// A leaf below saturated ancestors takes all steps of a run in one visit.
        running_ahead,
        /// An ancestor outside a run finds its matches once for all its descendants.
        passing_on,
        /// A color that has applied the matches of its ancestors does not look for them again.
        catching_up,
        /// A closure is asked again only where something that it has read has changed.
        noting_calls,
        /// New e-graphs share the compiled form of a list of rules.
        sharing_rules,
        /// A term is looked up in an ancestor that is on the graph before its color is entered.
        asking_ancestors,
        /// The matches of a large step are applied side by side, which hides the waits for memory.
        applying_in_lanes,
        /// Such a step grows the arrays of the graph once, from a forecast.
        expecting_rows,
    }

    thresholds {
        // Keeping.

        /// Saturating takes a few dozen visits, and a prover comes back as often to read its cases.
        /// Neither must make every color a clone.
        visits_to_keep: u8 = 96, 16;
        /// A caller who has changed a color is likely to do so again, so that counts as more visits.
        visits_per_change: u8 = 4, 4;
        /// So does a change above many children, which can sleep only if the color is kept.
        visits_per_change_above_many: u8 = 12, 12;
        /// A cheaper visit is not worth saving.
        min_work_of_visit: u64 = 16, 0;
        /// Nor are visits that cost less than this in all.
        min_work_to_keep: u32 = 1024, 0;
        /// One unit of work costs about as much as copying this many bytes of a working graph.
        bytes_per_work: usize = 256, usize::MAX;
        /// To make room, a kept color is evicted after so many uses of others, for each that is kept.
        /// Fewer would make colors that are used in turn evict each other.
        idle_uses_per_kept: u64 = 16, 1;
        /// And after so many more.
        idle_uses: u64 = 256, 4;

        // Sleeping.

        /// With fewer colors, waking them all costs less than a watch.
        min_watched: usize = 16, 1;
        /// A change is small if its base has this many colors for each row of it.
        colors_per_row: usize = 4, 0;
        /// Listing a color costs as much as waking it a few times, and a larger change is likelier
        /// to wake it anyway. So the watch waits for another small change for each so many rows,
        rows_per_wait: usize = 16, 16;
        /// but for no more than these.
        max_waits: usize = 3, 0;
        /// If more of the colors keep changing, most of the listing would be in vain.
        max_busy_percent: usize = 25, usize::MAX;
        /// Finding out whom to wake may take this many steps for each entry of the watch. Beyond
        /// that, waking all is cheaper.
        steps_per_entry: usize = 16, 16;
        /// Entries go out of date. A watch or a table of calls is started anew once it holds this
        /// many times what it needs, which keeps the cost of starting anew constant for each entry,
        slack_factor: usize = 4, 1;
        /// and this many more.
        watch_slack: usize = 4096, 64;
        /// The parents of a class with more than this many are not looked at one by one.
        few_parents: u32 = 32, 2;

        // Entering.

        /// `find` goes through so many stored colors without a thought of entering them.
        few_stored_colors: usize = 8, 1;
        /// Entering a color costs about as much as this many searches in its patches, and one more
        /// for each word.
        searches_per_entry: usize = 16, 2;
        /// Sorting a color into its place costs as much as passing this many in a walk of the tree.
        visits_per_sorted: usize = 16, 1;
        /// A color whose children would pin its dead rows is written and entered again, if one in
        /// so many of its rows is dead.
        ids_per_dead_row: usize = 8, 64;

        // Closures.

        /// So many words of matches may wait to be asked, or more if the graph is larger than that.
        max_waiting_words: usize = 1 << 18, 64;
        /// The table of calls is given up beyond this many entries for each row,
        max_calls_per_row: usize = 64, 64;
        /// and this many more.
        max_calls: usize = 1 << 18, 0;
        /// As `watch_slack`, for the table of calls.
        calls_slack: usize = 1024, 64;
        /// Noting calls doubles their cost, and pays only where steps change little. So a color
        /// without children starts to note them after so many steps,
        calm_steps: u32 = 3, 1;
        /// each of which changed no more than one in so many of its rows.
        calm_share: u32 = 16, 2;
        /// A class that more calls than this have read, as they all do `true`, is spared where the
        /// other side of a merge leads to the same calls.
        popular_calls: u32 = 64, 4;

        // Limits.

        /// Reading the clock costs as much as a few matches, so it is read once for so many,
        matches_per_clock: usize = 256, 4;
        /// and once for so many calls of closures.
        calls_per_clock: usize = 64, 2;
        /// So few words of matches cannot add much, and are not sifted. Most steps have no more.
        unsifted_words: usize = 1 << 12, 8;
        /// Rules with limits on their matches are sifted later, because those that turn out to be
        /// over their limits add nothing.
        unsifted_limited_words: usize = 1 << 20, 1 << 20;
        /// `modify` runs each time that matches have used one in so many of the e-nodes that the
        /// color may still add, so that its own e-nodes count before it is too late,
        analyses_per_allowance: usize = 256, 256;
        /// but not for fewer rows than these.
        min_rows_per_analysis: usize = 32, 2;

        // Matching.

        /// From so many words of matches on, those that only merge are applied first, which spares
        /// the rows that they make redundant.
        words_to_merge_first: usize = 256, 16;
        /// From so many words of matches on, sorting them for lanes pays.
        words_for_lanes: usize = 4096, 8;
        /// A step forecasts its rows once it has added so many.
        rows_to_forecast: usize = 1 << 13, 4;
        /// A forecast can be far too high, so it may grow the arrays by at most this factor.
        max_forecast_growth: usize = 8, 8;
        /// A search that starts at so many rows, and at one in `large_share` of all, repays lists
        /// of the rows around large classes.
        min_large_search: usize = 512, 16;
        /// See `min_large_search`.
        large_share: usize = 16, 16;
        /// Starting from a class once, and not from each of its rows, pays from so many rows on,
        min_batch: usize = 3, 2;
        /// in a class with so many uses.
        min_batch_uses: u32 = 64, 3;
        /// Walking past fewer hidden rows than this costs less than remembering them.
        rows_worth_skipping: usize = 16, 2;

        // Threads.

        /// Waking a thread and waiting for it costs about this many microseconds.
        waking_micros: u64 = 60, 0;
        /// Help must promise to save this many times its cost, because the promise is a guess.
        help_margin: u32 = 4, 0;
        /// A copy of a working graph costs a microsecond for so many bytes, fresh pages included.
        bytes_per_micro: usize = 600, 600;
        /// A visit takes at least about this many nanoseconds for each word that its color stores.
        nanos_per_word: u64 = 20, 20;
        /// A thread takes one in so many of its part of the subtrees that are left, so that all
        /// threads end at about the same time.
        takes_per_thread: usize = 4, 4;

        // Rules and explanations.

        /// Compiling a rule costs as much as giving this many rows other operators.
        rows_per_rule: usize = 32, 32;
        /// The rules of earlier runs and of closed colors are dropped once there are this many
        /// beyond those in use. Every rule must then be searched again.
        spare_rules: usize = 4096, 16;
        /// So many events of the root may wait for a question, so that none pays for all of them.
        max_unread_events: usize = 1024, 8;
        /// The journal is compacted when a color closes, if it has doubled and grown by this many more.
        journal_slack: usize = 1024, 0;
    }
}

//! Foresees that a color is about to explode.
//!
//! A hypothesis that matches its own instances squares a color's size with every step. The experiment
//! gives such a color up a step early, which saves work. Memory is bounded without it.

/// Smaller gains say nothing about the rate.
const NOISE: usize = 25;

/// What a color gained beyond its parent's gain, in its last two steps.
#[derive(Clone, Copy, Default)]
pub(crate) struct Growth {
    nodes: u32,
    /// With the parent's gain.
    gain: u32,
    own_gain: u32,
    earlier_gain: Option<u32>,
    has_stepped: bool,
}

impl Growth {
    pub fn resize(&mut self, nodes: usize) {
        self.nodes = nodes as u32;
    }

    /// `parent` has been told of the same step.
    pub fn stepped(&mut self, nodes: usize, parent: Growth) {
        self.earlier_gain = self.has_stepped.then_some(self.own_gain);
        self.gain = (nodes as u32).saturating_sub(self.nodes);
        self.own_gain = self.gain.saturating_sub(parent.gain);
        self.has_stepped = true;
        self.resize(nodes);
    }

    /// The size after the next step, if the factor of growth is squared. It starts at 2.
    pub fn forecast(&self) -> usize {
        let gain = self.own_gain as usize;
        let earlier = self.earlier_gain.map_or(gain / 2, |earlier| earlier as usize).max(NOISE);
        let next = gain.saturating_pow(3) / earlier.saturating_pow(2);
        next.saturating_add(self.nodes as usize)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after(sizes: &[usize]) -> Growth {
        let mut growth = Growth::default();
        growth.resize(sizes[0]);
        sizes[1..].iter().for_each(|&size| growth.stepped(size, Growth::default()));
        growth
    }

    #[test]
    fn steady_growth_goes_on_and_a_leap_is_squared() {
        assert_eq!(after(&[100, 150, 200]).forecast(), 250);
        assert_eq!(after(&[100, 130, 430]).forecast(), 30_430);
    }

    #[test]
    fn what_the_parent_gained_does_not_count() {
        let mut child = after(&[100, 110]);
        child.stepped(1110, after(&[0, 1000]));
        assert_eq!(child.forecast(), 1110);
    }
}

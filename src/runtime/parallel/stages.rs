//! What an item of a parallel step goes through after its first work.

use super::lock;
use crate::base::error::Result;
use std::sync::Mutex;

type Work<'a, S, U> = Box<dyn Fn(&mut S, &mut U) -> Result<()> + Sync + 'a>;

/// A row of stages, each of which sees an item's state and its result so far.
pub struct Stages<'a, S, U> {
    pub(super) work: Vec<Work<'a, S, U>>,
    pub(super) is_in_order: Vec<bool>,
}

impl<'a, S, U> Stages<'a, S, U> {
    pub fn new() -> Self {
        Self { work: Vec::new(), is_in_order: Vec::new() }
    }

    /// Adds a stage that any number of items may be in at once.
    pub fn then(mut self, stage: impl Fn(&mut S, &mut U) -> Result<()> + Sync + 'a) -> Self {
        self.work.push(Box::new(stage));
        self.is_in_order.push(false);
        self
    }

    /// Adds a stage that takes the items one at a time, in their order.
    pub fn then_in_order(
        mut self,
        stage: impl FnMut(&mut S, &mut U) -> Result<()> + Send + 'a,
    ) -> Self {
        // Only the item whose turn it is takes the lock.
        let stage = Mutex::new(stage);
        self.work.push(Box::new(move |state, result| lock(&stage)(state, result)));
        self.is_in_order.push(true);
        self
    }
}

//! Cancellation during traversal. One ray may hit billions of coincident instances, so checking
//! between rays is not enough.

/// Polls at intervals whether a thread's query has been cancelled.
#[derive(Default)]
pub(super) struct CancelPoll<'a> {
    should_continue: Option<&'a (dyn Fn() -> bool + Sync)>,
    /// The callback is polled each time this counter wraps around.
    steps: u16,
    pub is_cancelled: bool,
}

impl<'a> CancelPoll<'a> {
    pub fn new(should_continue: &'a (dyn Fn() -> bool + Sync)) -> Self {
        CancelPoll {
            should_continue: Some(should_continue),
            ..CancelPoll::default()
        }
    }

    /// Counts a traversal step (or one round of steps of a ray stream), and returns whether to
    /// abandon the query.
    #[inline(always)]
    pub fn should_stop(&mut self) -> bool {
        self.steps = self.steps.wrapping_add(1);
        self.steps == 0 && self.poll()
    }

    #[cold]
    fn poll(&mut self) -> bool {
        self.is_cancelled = self
            .should_continue
            .is_some_and(|should_continue| !should_continue());
        self.is_cancelled
    }
}

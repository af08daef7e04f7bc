//! Lets a caller end a query early. One ray may meet billions of shared copies that lie in one place.

/// Asks now and then whether a thread's rays are still wanted.
#[derive(Default)]
pub(super) struct Patience<'a> {
    go_on: Option<&'a (dyn Fn() -> bool + Sync)>,
    /// The question is asked whenever this wraps around.
    steps: u16,
    pub is_spent: bool,
}

impl<'a> Patience<'a> {
    pub fn new(go_on: &'a (dyn Fn() -> bool + Sync)) -> Self {
        Patience {
            go_on: Some(go_on),
            ..Patience::default()
        }
    }

    /// Counts a step, and tells whether to give up.
    #[inline(always)]
    pub fn runs_out(&mut self) -> bool {
        self.steps = self.steps.wrapping_add(1);
        self.steps == 0 && self.ask()
    }

    #[cold]
    fn ask(&mut self) -> bool {
        self.is_spent = self.go_on.is_some_and(|go_on| !go_on());
        self.is_spent
    }
}

//! The state of one ray on its way through the assemblies, to any depth, without recursion.
//!
//! Each entry of its stack names the frame that it is in, so leaving an instance costs nothing.

use super::lanes::{Lanes, Order, Selected};
use super::layout::{Child, Kind};
use super::probe::Probe;
use crate::trace::Ray;
use crate::trace::primitive::Spot;

/// The ray inside one assembly or height field.
#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
pub(super) struct Frame {
    /// The distance of the probe's origin along the whole ray.
    pub start: f32,
    /// The index of the assembly or the shape.
    pub target: u32,
    /// The frame around this one, and the link that leads from there to here.
    pub parent: u32,
    pub link: Child,
    pub probe: Probe,
}

/// Something that the ray has yet to visit.
#[derive(Clone, Copy)]
pub(super) struct Waiting {
    pub child: Child,
    /// Where the ray enters its box, from its frame's start.
    pub entry: f32,
    pub owner: Owner,
}

/// The index of a frame and, in the top four bits, a level of a height field.
#[derive(Clone, Copy, Default)]
pub(super) struct Owner(u32);

#[derive(Clone, Copy)]
pub(super) struct Found {
    pub distance: f32,
    pub spot: Spot,
    pub frame: u32,
    /// The part of the frame's assembly that was hit; `None` if the frame is that of a shape.
    pub part: Option<u32>,
}

/// Its buffers grow to what the scene needs within the first few rays.
#[derive(Default)]
pub(super) struct Walk {
    /// The stack, in three equally long columns. Its first entry is of the kind `Done`.
    children: Vec<u32>,
    entries: Vec<f32>,
    owners: Vec<u32>,
    /// The place of the entry that is visited next.
    top: usize,
    pub frames: Vec<Frame>,
    /// Nothing at this distance or beyond counts.
    limit: f32,
    /// The frames up to this one lead to the best spot, and must not be overwritten.
    kept: u32,
    /// The triangles of the top entry that the ray's line crosses.
    pub crossed: u32,
    pub best: Option<Found>,
}

impl Owner {
    const LEVEL: u32 = 1 << 28;

    #[inline(always)]
    pub fn frame(self) -> u32 {
        self.0 % Self::LEVEL
    }

    #[inline(always)]
    pub fn level(self) -> usize {
        (self.0 / Self::LEVEL) as usize
    }

    #[inline(always)]
    pub fn deeper(self) -> Owner {
        Owner(self.0 + Self::LEVEL)
    }
}

impl Walk {
    /// Sets out from the root of an assembly.
    #[inline(always)]
    pub fn begin(&mut self, ray: &Ray, target: u32, root: Child) {
        if self.children.is_empty() {
            self.grow();
            self.frames.push(Frame::default());
        }
        (self.top, self.kept, self.best) = (0, 0, None);
        // A NaN would let the ray into the unused boxes of a node.
        self.limit = ray.reach.max(0.0);
        if let Some(probe) = Probe::new(ray.origin.into(), ray.direction.into()) {
            (self.frames[0].probe, self.frames[0].target) = (probe, target);
            (self.top, self.children[1], self.owners[1]) = (1, root.0, 0);
        }
    }

    #[inline(always)]
    pub fn next(&self) -> Waiting {
        debug_assert!(self.top < self.children.len());
        // SAFETY: `begin` and `descend` keep `top` within the columns. Going below the first entry
        // would take a step of the kind `Done`, and there is none.
        unsafe {
            Waiting {
                child: Child(*self.children.get_unchecked(self.top)),
                entry: *self.entries.get_unchecked(self.top),
                owner: Owner(*self.owners.get_unchecked(self.top)),
            }
        }
    }

    #[inline(always)]
    pub fn frame(&self, owner: Owner) -> &Frame {
        debug_assert!((owner.frame() as usize) < self.frames.len());
        // SAFETY: only `begin` and `open` make an owner, after they have filled in its frame.
        unsafe { self.frames.get_unchecked(owner.frame() as usize) }
    }

    /// How far the ray still goes from a frame's start.
    #[inline(always)]
    pub fn reach(&self, frame: &Frame) -> f32 {
        self.limit - frame.start
    }

    /// The links from a frame's own out to the scene's, each with the assembly that holds it.
    #[inline]
    pub fn path(&self, mut at: u32) -> impl Iterator<Item = (Child, u32)> {
        std::iter::from_fn(move || {
            let frame = (at != 0).then(|| &self.frames[at as usize])?;
            at = frame.parent;
            Some((frame.link, self.frames[at as usize].target))
        })
    }

    /// Drops the top entry.
    #[inline(always)]
    pub fn pop(&mut self) {
        self.top -= 1;
    }

    /// Notes which triangles of the top entry are crossed, and drops it if there are none.
    #[inline(always)]
    pub fn cross(&mut self, crossed: u32) {
        self.crossed = crossed;
        self.top -= usize::from(crossed == 0);
    }

    /// Replaces the top entry by those of eight children that the ray enters, the nearest last.
    #[inline(always)]
    pub fn descend<L: Lanes>(
        &mut self,
        spans: (L, L),
        children: &[u32; 8],
        order: Order,
        owner: Owner,
    ) {
        let top = self.top;
        if top + 8 > self.children.len() {
            self.grow();
        }
        // SAFETY: each column has eight elements from `top` on.
        let (out, owners) = unsafe {
            let out = Selected {
                children: &mut *self.children.as_mut_ptr().add(top).cast(),
                entries: &mut *self.entries.as_mut_ptr().add(top).cast(),
            };
            (
                out,
                &mut *self.owners.as_mut_ptr().add(top).cast::<[u32; 8]>(),
            )
        };
        *owners = [owner.0; 8];
        self.top = top + L::select(spans.0, spans.1, children, order, out) - 1;
    }

    /// Stores a frame within that of the top entry.
    #[inline(always)]
    pub fn open(&mut self, frame: Frame) -> Owner {
        // Whatever else waits on the stack is in the parent or an earlier frame.
        let at = frame.parent.max(self.kept) + 1;
        if at as usize >= self.frames.len() {
            self.add_frames();
        }
        self.frames[at as usize] = frame;
        Owner(at)
    }

    #[inline(always)]
    pub fn replace(&mut self, child: Child, owner: Owner) {
        (self.children[self.top], self.owners[self.top]) = (child.0, owner.0);
    }

    /// Takes a spot as the best so far, and drops all that lies behind it; with `ANY`, everything.
    #[inline(always)]
    pub fn accept<const ANY: bool>(&mut self, found: Found) {
        (self.limit, self.kept) = (found.distance.min(self.limit), found.frame);
        self.best = Some(found);
        let end = std::mem::take(&mut self.top);
        if ANY {
            return;
        }
        let (children, entries) = (&mut self.children[..=end], &mut self.entries[..=end]);
        let (owners, mut free) = (&mut self.owners[..=end], 1);
        for at in 1..end + 1 {
            (children[free], entries[free], owners[free]) = (children[at], entries[at], owners[at]);
            let frame = &self.frames[Owner(owners[at]).frame() as usize];
            free += usize::from(entries[at] < self.limit - frame.start);
        }
        self.top = free - 1;
    }

    #[cold]
    fn grow(&mut self) {
        let length = 2 * self.children.len() + 40;
        self.children.resize(length, Child::new(Kind::Done, 0).0);
        self.entries.resize(length, 0.0);
        self.owners.resize(length, 0);
    }

    #[cold]
    fn add_frames(&mut self) {
        self.frames
            .resize(2 * self.frames.len() + 1, Frame::default());
    }
}

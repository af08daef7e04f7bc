//! One assembly as a scene of Embree's.
//!
//! Embree follows one level of instances by itself, so links to groups that hold no others are its
//! own instances. Deeper links are user geometry, whose callback starts a new query.

use embree4_rs::Device;
use embree4_rs::geometry::TriangleMeshGeometry;
use embree4_sys::*;
use glam::{Affine3A, Vec3};

use super::query::{filter_holes, intersect_link, occlude_link};
use crate::base::error::{Error, Result};
use crate::scene::{Bounds, Paint, Scene, Shape, Target};
use crate::trace::cutout::Cutouts;
use crate::trace::plan::{Fate, Piece, Plan};
use crate::trace::pose::Pose;

/// The geometry ids within a group. Embree's own instances follow.
pub(super) const TRIANGLES: u32 = 0;
pub(super) const LINKS: u32 = 1;
pub(super) const FIRST_INSTANCE: u32 = 2;

pub(super) struct Group {
    pub handle: RTCScene,
    /// The meshes that make up the triangles, each with the index of its first.
    pub parts: Vec<(u32, Member)>,
    /// The primitives of the user geometry.
    pub links: Vec<Link>,
    pub instances: Vec<Member>,
    holds_groups: bool,
}

// SAFETY: a committed scene is only read, and Embree allows that from any thread.
unsafe impl Send for Group {}
// SAFETY: likewise.
unsafe impl Sync for Group {}

pub(super) struct Member {
    pub pose: Pose,
    pub paint: Paint,
    /// Which of the assembly's own instances it comes from.
    pub instance: u32,
    pub target: Target,
}

pub(super) struct Link {
    pub member: Member,
    pub corners: [Vec3; 2],
}

/// What groups are made with.
pub(super) struct Workshop<'a> {
    pub device: &'a Device,
    pub scene: &'a Scene,
    pub plan: &'a Plan<'a>,
    pub cutouts: &'a Cutouts<'a>,
}

#[derive(Default)]
struct Triangles {
    positions: Vec<(f32, f32, f32)>,
    indices: Vec<(u32, u32, u32)>,
}

impl Workshop<'_> {
    /// `groups` holds those that this one links to.
    pub fn group(&self, target: Target, groups: &[Option<Group>]) -> Result<Group> {
        // SAFETY: the device is alive. A null handle is reported by `check`.
        let handle = unsafe { rtcNewScene(self.raw_device()) };
        self.check()?;
        let mut group = Group {
            handle,
            parts: Vec::new(),
            links: Vec::new(),
            instances: Vec::new(),
            holds_groups: false,
        };
        let mut triangles = Triangles::default();
        let mut holed = false;
        self.plan.pieces(target, |piece| {
            let Some(pose) = Pose::new(&piece.transform) else {
                return;
            };
            let member = Member {
                pose,
                paint: piece.paint,
                instance: piece.instance,
                target: piece.target,
            };
            if let Fate::Merged(shape) = piece.fate {
                group.parts.push((triangles.indices.len() as u32, member));
                triangles.add(self.scene.shape(shape), piece.transform.as_affine3a());
                holed |= self.cutouts.may_hole(piece.paint);
                return;
            }
            let inner = groups[self.plan.index(piece.target)].as_ref();
            group.holds_groups |= inner.is_some();
            match inner.filter(|inner| !inner.holds_groups) {
                Some(inner) => self.add_instance(&mut group, member, inner, piece),
                None => group.links.extend(
                    self.plan
                        .bounds(piece.target, &piece.transform)
                        .map(|bounds| Link::new(member, bounds)),
                ),
            }
        })?;
        if !triangles.indices.is_empty() {
            let mesh = TriangleMeshGeometry::try_new(
                self.device,
                &triangles.positions,
                &triangles.indices,
            );
            let mesh = mesh.map_err(failure)?;
            // SAFETY: both handles are alive, and the scene takes its own reference to the mesh.
            unsafe {
                rtcSetGeometryIntersectFilterFunction(mesh.handle, holed.then_some(filter_holes));
                rtcSetGeometryOccludedFilterFunction(mesh.handle, holed.then_some(filter_holes));
                rtcCommitGeometry(mesh.handle);
                rtcAttachGeometryByID(handle, mesh.handle, TRIANGLES);
            }
        }
        if !group.links.is_empty() {
            self.add_links(&group);
        }
        // SAFETY: the scene is alive, and so are the links that its bounds are read from.
        unsafe {
            rtcSetSceneBuildQuality(handle, RTCBuildQuality::HIGH);

            rtcCommitScene(handle);
        }
        self.check()?;
        Ok(group)
    }

    fn add_instance(&self, group: &mut Group, member: Member, inner: &Group, piece: &Piece) {
        let columns = piece.transform.as_affine3a().to_cols_array();
        let format = RTCFormat::FLOAT3X4_COLUMN_MAJOR;
        let id = FIRST_INSTANCE + group.instances.len() as u32;
        group.instances.push(member);
        // SAFETY: all handles are alive, and `columns` has the twelve numbers of `format`.
        unsafe {
            let geometry = rtcNewGeometry(self.raw_device(), RTCGeometryType::INSTANCE);
            rtcSetGeometryInstancedScene(geometry, inner.handle);
            rtcSetGeometryTransform(geometry, 0, format, columns.as_ptr().cast());
            rtcCommitGeometry(geometry);
            rtcAttachGeometryByID(group.handle, geometry, id);
            rtcReleaseGeometry(geometry);
        }
    }

    fn add_links(&self, group: &Group) {
        // SAFETY: all handles are alive. The links stay where they are for as long as the group
        // does, and the callbacks only read them.
        unsafe {
            let geometry = rtcNewGeometry(self.raw_device(), RTCGeometryType::USER);
            rtcSetGeometryUserPrimitiveCount(geometry, group.links.len() as u32);
            rtcSetGeometryUserData(geometry, group.links.as_ptr().cast_mut().cast());
            rtcSetGeometryBoundsFunction(geometry, Some(bound_link), std::ptr::null_mut());
            rtcSetGeometryIntersectFunction(geometry, Some(intersect_link));
            rtcSetGeometryOccludedFunction(geometry, Some(occlude_link));
            rtcCommitGeometry(geometry);
            rtcAttachGeometryByID(group.handle, geometry, LINKS);
            rtcReleaseGeometry(geometry);
        }
    }

    /// `embree4-rs` has no instances, and does not hand out the handle that they need.
    fn raw_device(&self) -> RTCDevice {
        const { assert!(size_of::<Device>() == size_of::<RTCDevice>()) };
        // SAFETY: a `Device` holds the handle, and is no larger than it.
        unsafe { std::mem::transmute_copy(self.device) }
    }

    fn check(&self) -> Result<()> {
        self.device
            .error_or((), "building the scene")
            .map_err(failure)
    }
}

pub(super) fn failure(cause: impl std::fmt::Display) -> Error {
    Error::new(format!("Embree failed: {cause}")).hint("try --backend builtin")
}

impl Drop for Group {
    fn drop(&mut self) {
        // SAFETY: this is the reference that `rtcNewScene` gave.
        unsafe { rtcReleaseScene(self.handle) }
    }
}

impl Link {
    fn new(member: Member, bounds: Bounds) -> Link {
        let (min, max) = (bounds.min.as_vec3(), bounds.max.as_vec3());
        let margin = 4.0 * f32::EPSILON * min.abs().max(max.abs()).max_element();
        Link {
            member,
            corners: [min - margin, max + margin],
        }
    }
}

impl Triangles {
    fn add(&mut self, shape: &Shape, transform: Affine3A) {
        let first = self.positions.len() as u32;
        let place = |position: Vec3| <(f32, f32, f32)>::from(transform.transform_point3(position));
        match shape {
            Shape::Mesh(mesh) => {
                self.positions
                    .extend(mesh.positions.iter().copied().map(place));
                let shifted = |&[a, b, c]: &[u32; 3]| (first + a, first + b, first + c);
                self.indices.extend(mesh.triangles.iter().map(shifted));
            }
            // Triangles are numbered as in a `Spot`, so those of holes are kept, without area.
            Shape::Ground(ground) => {
                let columns = ground.columns;
                let vertices =
                    (0..ground.heights.len()).map(|at| ground.vertex(at % columns, at / columns));
                self.positions.extend(
                    vertices.map(|it| place(it.with_z(if it.z.is_nan() { 0.0 } else { it.z }))),
                );
                let index = |(column, row): (usize, usize)| first + (row * columns + column) as u32;
                for at in 0..columns * (ground.rows - 1) {
                    let (column, row) = (at % columns, at / columns);
                    let square = (column + 1 < columns).then(|| ground.square(column, row));
                    let square = square.flatten().unwrap_or([[(column, row); 3]; 2]);
                    self.indices
                        .extend(square.map(|corners| <(u32, u32, u32)>::from(corners.map(index))));
                }
            }
        }
    }
}

unsafe extern "C" fn bound_link(arguments: *const RTCBoundsFunctionArguments) {
    // SAFETY: Embree passes valid arguments, with the data and an index that `add_links` gave it.
    let (link, bounds) = unsafe {
        let arguments = &*arguments;
        let links = arguments.geometryUserPtr.cast::<Link>();
        (
            &*links.add(arguments.primID as usize),
            &mut *arguments.bounds_o,
        )
    };
    (bounds.lower_x, bounds.lower_y, bounds.lower_z) = link.corners[0].into();
    (bounds.upper_x, bounds.upper_y, bounds.upper_z) = link.corners[1].into();
}

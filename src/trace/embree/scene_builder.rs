//! Builds one assembly as an Embree scene (`RTCScene`).
//!
//! Embree traverses one level of instancing by itself, so an instance of a scene that contains no
//! other scenes is a native Embree instance. Deeper instances, and spheres, are user geometry,
//! whose callback starts a nested query or intersects the sphere.

use embree4_rs::Device;
use embree4_rs::geometry::TriangleMeshGeometry;
use embree4_sys::*;
use glam::{Affine3A, Vec3};

use super::device::embree_error;
use super::device::raw_handle;
use super::query::{alpha_test_filter, intersect_callback, occluded_callback};
use crate::base::error::Result;
use crate::scene::{Bounds, Paint, Scene, Shape, Target};
use crate::trace::cutout::Cutouts;
use crate::trace::flatten::{FlattenAction, FlattenPlan, PlannedInstance};
use crate::trace::instance_transform::InstanceTransform;

/// The geometry ids within an Embree scene. Native instances are numbered from `FIRST_INSTANCE_ID`
/// on.
pub(super) const TRIANGLES_ID: u32 = 0;
pub(super) const USER_GEOMETRY_ID: u32 = 1;
pub(super) const FIRST_INSTANCE_ID: u32 = 2;

pub(super) struct EmbreeScene {
    handle: RTCScene,
    /// The meshes that make up the triangle geometry, each with the index of its first triangle.
    pub merged_meshes: Vec<(u32, EmbreeMember)>,
    /// The primitives of the user geometry.
    pub user_prims: Vec<UserPrimitive>,
    pub instances: Vec<EmbreeMember>,
    has_nested_scenes: bool,
}

// SAFETY: a committed scene is only read, and Embree allows that from any thread.
unsafe impl Send for EmbreeScene {}
// SAFETY: likewise.
unsafe impl Sync for EmbreeScene {}

/// A merged mesh, native instance or user primitive of an Embree scene.
pub(super) struct EmbreeMember {
    pub to_local: InstanceTransform,
    pub paint: Paint,
    /// The instance that this member was flattened from, as an index into the instances of the
    /// assembly's prototype.
    pub source_instance: u32,
    pub target: Target,
}

pub(super) struct UserPrimitive {
    pub member: EmbreeMember,
    pub min_max: [Vec3; 2],
}

/// The inputs for building [`EmbreeScene`]s.
pub(super) struct EmbreeSceneBuilder<'a> {
    pub device: &'a Device,
    pub scene: &'a Scene,
    pub plan: &'a FlattenPlan<'a>,
    pub cutouts: &'a Cutouts<'a>,
}

#[derive(Default)]
struct TriangleBuffers {
    positions: Vec<(f32, f32, f32)>,
    indices: Vec<(u32, u32, u32)>,
}

impl EmbreeSceneBuilder<'_> {
    /// `rtc_scenes` must already hold the scenes that this one instances.
    pub fn build_scene(
        &self,
        target: Target,
        rtc_scenes: &[Option<EmbreeScene>],
    ) -> Result<EmbreeScene> {
        // SAFETY: the device is alive. A null handle is reported by `check`.
        let handle = unsafe { rtcNewScene(raw_handle(self.device)) };
        self.check()?;
        let mut rtc_scene = EmbreeScene {
            handle,
            merged_meshes: Vec::new(),
            user_prims: Vec::new(),
            instances: Vec::new(),
            has_nested_scenes: false,
        };
        let mut triangles = TriangleBuffers::default();
        let mut has_cutout = false;
        self.plan.for_each_instance(target, |planned| {
            let Some(to_local) = InstanceTransform::new(&planned.transform) else {
                return;
            };
            let member = EmbreeMember {
                to_local,
                paint: planned.paint,
                source_instance: planned.source_instance,
                target: planned.target,
            };
            if let FlattenAction::Merged(shape) = planned.action {
                rtc_scene
                    .merged_meshes
                    .push((triangles.indices.len() as u32, member));
                triangles.add(self.scene.shape(shape), planned.transform.as_affine3a());
                has_cutout |= self.cutouts.may_be_cut_out(planned.paint);
                return;
            }
            let inner = rtc_scenes[self.plan.index(planned.target)].as_ref();
            rtc_scene.has_nested_scenes |= inner.is_some();
            match inner.filter(|inner| !inner.has_nested_scenes) {
                Some(inner) => self.add_instance(&mut rtc_scene, member, inner, planned),
                None => rtc_scene.user_prims.extend(
                    self.plan
                        .bounds(planned.target, &planned.transform)
                        .map(|bounds| UserPrimitive::new(member, bounds)),
                ),
            }
        })?;
        if !triangles.indices.is_empty() {
            let mesh = TriangleMeshGeometry::try_new(
                self.device,
                &triangles.positions,
                &triangles.indices,
            );
            let mesh = mesh.map_err(embree_error)?;
            // SAFETY: both handles are alive, and the scene takes its own reference to the mesh.
            unsafe {
                rtcSetGeometryIntersectFilterFunction(
                    mesh.handle,
                    has_cutout.then_some(alpha_test_filter),
                );
                rtcSetGeometryOccludedFilterFunction(
                    mesh.handle,
                    has_cutout.then_some(alpha_test_filter),
                );
                rtcCommitGeometry(mesh.handle);
                rtcAttachGeometryByID(handle, mesh.handle, TRIANGLES_ID);
            }
        }
        if !rtc_scene.user_prims.is_empty() {
            self.add_user_geometry(&rtc_scene);
        }
        // SAFETY: the scene is alive, and so are the user primitives that its bounds are read from.
        unsafe {
            rtcSetSceneBuildQuality(handle, RTCBuildQuality::HIGH);

            rtcCommitScene(handle);
        }
        self.check()?;
        Ok(rtc_scene)
    }

    fn add_instance(
        &self,
        rtc_scene: &mut EmbreeScene,
        member: EmbreeMember,
        inner: &EmbreeScene,
        planned: &PlannedInstance,
    ) {
        let columns = planned.transform.as_affine3a().to_cols_array();
        let format = RTCFormat::FLOAT3X4_COLUMN_MAJOR;
        let id = FIRST_INSTANCE_ID + rtc_scene.instances.len() as u32;
        rtc_scene.instances.push(member);
        // SAFETY: all handles are alive, and `columns` has the twelve numbers of `format`.
        unsafe {
            let geometry = rtcNewGeometry(raw_handle(self.device), RTCGeometryType::INSTANCE);
            rtcSetGeometryInstancedScene(geometry, inner.handle);
            rtcSetGeometryTransform(geometry, 0, format, columns.as_ptr().cast());
            rtcCommitGeometry(geometry);
            rtcAttachGeometryByID(rtc_scene.handle, geometry, id);
            rtcReleaseGeometry(geometry);
        }
    }

    fn add_user_geometry(&self, rtc_scene: &EmbreeScene) {
        // SAFETY: all handles are alive. The user primitives stay where they are for as long as the
        // `EmbreeScene` does, and the callbacks only read them.
        unsafe {
            let geometry = rtcNewGeometry(raw_handle(self.device), RTCGeometryType::USER);
            rtcSetGeometryUserPrimitiveCount(geometry, rtc_scene.user_prims.len() as u32);
            rtcSetGeometryUserData(geometry, rtc_scene.user_prims.as_ptr().cast_mut().cast());
            rtcSetGeometryBoundsFunction(geometry, Some(bounds_callback), std::ptr::null_mut());
            rtcSetGeometryIntersectFunction(geometry, Some(intersect_callback));
            rtcSetGeometryOccludedFunction(geometry, Some(occluded_callback));
            rtcCommitGeometry(geometry);
            rtcAttachGeometryByID(rtc_scene.handle, geometry, USER_GEOMETRY_ID);
            rtcReleaseGeometry(geometry);
        }
    }

    fn check(&self) -> Result<()> {
        self.device
            .error_or((), "building the scene")
            .map_err(embree_error)
    }
}

impl EmbreeScene {
    /// Valid for as long as `self` lives.
    pub fn handle(&self) -> RTCScene {
        self.handle
    }
}

impl Drop for EmbreeScene {
    fn drop(&mut self) {
        // SAFETY: this is the reference that `rtcNewScene` gave.
        unsafe { rtcReleaseScene(self.handle) }
    }
}

impl UserPrimitive {
    fn new(member: EmbreeMember, bounds: Bounds) -> UserPrimitive {
        let (min, max) = (bounds.min.as_vec3(), bounds.max.as_vec3());
        let margin = 4.0 * f32::EPSILON * min.abs().max(max.abs()).max_element();
        UserPrimitive {
            member,
            min_max: [min - margin, max + margin],
        }
    }
}

impl TriangleBuffers {
    fn add(&mut self, shape: &Shape, transform: Affine3A) {
        let first = self.positions.len() as u32;
        let to_assembly =
            |position: Vec3| <(f32, f32, f32)>::from(transform.transform_point3(position));
        match shape {
            Shape::Mesh(mesh) => {
                self.positions
                    .extend(mesh.positions.iter().copied().map(to_assembly));
                let shifted = |&[a, b, c]: &[u32; 3]| (first + a, first + b, first + c);
                self.indices.extend(mesh.triangles.iter().map(shifted));
            }
            // Triangles must be numbered as in a `PrimitiveHit`, so a hole is filled with
            // degenerate triangles.
            Shape::Ground(ground) => {
                let columns = ground.columns;
                let vertices =
                    (0..ground.heights.len()).map(|at| ground.vertex(at % columns, at / columns));
                self.positions.extend(
                    vertices
                        .map(|it| to_assembly(it.with_z(if it.z.is_nan() { 0.0 } else { it.z }))),
                );
                let index = |(column, row): (usize, usize)| first + (row * columns + column) as u32;
                for at in 0..columns * (ground.rows - 1) {
                    let (column, row) = (at % columns, at / columns);
                    let cell = (column + 1 < columns).then(|| ground.quad_triangles(column, row));
                    let cell = cell.flatten().unwrap_or([[(column, row); 3]; 2]);
                    self.indices
                        .extend(cell.map(|corners| <(u32, u32, u32)>::from(corners.map(index))));
                }
            }
        }
    }
}

unsafe extern "C" fn bounds_callback(arguments: *const RTCBoundsFunctionArguments) {
    // SAFETY: Embree passes valid arguments, with the data and an index that `add_user_geometry`
    // gave it.
    let (user_prim, bounds) = unsafe {
        let arguments = &*arguments;
        let user_prims = arguments.geometryUserPtr.cast::<UserPrimitive>();
        (
            &*user_prims.add(arguments.primID as usize),
            &mut *arguments.bounds_o,
        )
    };
    (bounds.lower_x, bounds.lower_y, bounds.lower_z) = user_prim.min_max[0].into();
    (bounds.upper_x, bounds.upper_y, bounds.upper_z) = user_prim.min_max[1].into();
}

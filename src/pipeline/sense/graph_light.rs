//! Runs the light model on a growing graph, and totals the light for each node.

use glam::{DAffine3, DVec3};
use rustc_hash::FxHashMap;

use super::light::{LightModelInput, Sensor, trace_light};
use crate::base::error::{Diagnostic, Result};
use crate::nodes::{BUILT_INS, NodeRole, sensor_settings};
use crate::pipeline::expand::{self, Expansion, ListingMode, Options, UNOWNED};
use crate::xl::grow::{At, LightModelResult, LightModelSettings, Machine, NodeLight};
use crate::xl::value::NodeId;

/// A node is credited with the light on all geometry that it draws, whether directly, through its
/// instantiation rule or through its copies.
pub(super) fn compute(
    machine: &mut Machine<'_>,
    settings: LightModelSettings,
) -> Result<LightModelResult> {
    let options = Options {
        factorize: true,
        listing: ListingMode::GraphNodes,
    };
    let Expansion { scene, owners, .. } = expand::expand(machine, options)?;
    if scene.lighting.is_empty() {
        machine.job().warn(
            Diagnostic::new("the light model has no light to shoot, so every node absorbs 0")
                .at(settings.span)
                .hint("add a Sun, a Sky or a LightNode to the graph"),
        );
        return Ok(LightModelResult::default());
    }
    let (sensor_nodes, sensors) = sensors(machine)?;
    let input = LightModelInput {
        scene: &scene,
        lighting: &scene.effective_lighting(),
        sensors: &sensors,
    };
    let balance = trace_light(input, settings, machine.job())?;

    let mut nodes = FxHashMap::<NodeId, NodeLight>::default();
    for (&owner, &light) in owners.iter().zip(&balance.surfaces) {
        if owner != UNOWNED && light.hits > 0 {
            *nodes.entry(NodeId(owner)).or_default() += light;
        }
    }
    for (node, &sensed) in sensor_nodes.into_iter().zip(&balance.sensors) {
        nodes.entry(node).or_default().sensed = sensed;
    }
    Ok(LightModelResult {
        emitted: balance.emitted,
        escaped: balance.escaped,
        absorbed: balance
            .surfaces
            .iter()
            .map(|light| light.absorbed)
            .sum::<DVec3>(),
        nodes: nodes.into_iter().collect(),
    })
}

/// The graph's sensor nodes, and the sensor of each in world space.
fn sensors(machine: &mut Machine<'_>) -> Result<(Vec<NodeId>, Vec<Sensor>)> {
    let (mut nodes, mut sensors) = (Vec::new(), Vec::new());
    for node in (0..machine.graph().id_bound() as u32).map(NodeId) {
        let graph = machine.graph();
        if !graph.is_live(node) {
            continue;
        }
        let built_in = machine.program().class(graph.class(node)).built_in;
        if built_in.is_none_or(|index| BUILT_INS[index].role != NodeRole::Sensor) {
            continue;
        }
        let settings =
            sensor_settings(graph.fields(node)).map_err(|error| error.at(graph.span(node)))?;
        let frame: DAffine3 = machine.senses().frame(machine, node, At::Start)?;
        nodes.push(node);
        sensors.push(Sensor {
            centre: frame.translation.as_vec3a(),
            radius: (settings.radius * frame.matrix3.determinant().abs().cbrt()) as f32,
            axis: frame.z_axis.normalize_or(DVec3::Z).as_vec3a(),
            exponent: settings.exponent as f32,
            two_sided: settings.two_sided,
        });
    }
    Ok((nodes, sensors))
}

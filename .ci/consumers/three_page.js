// The part of three.js's check that runs in the browser.
import * as THREE from "three";
import { GLTFLoader } from "three/addons/loaders/GLTFLoader.js";

// Azimuth and elevation in degrees. The azimuths fall on, near and between a billboard's cards.
const SIDES = [[0, 0], [97, 0], [45, 0], [142, 0], [200, 0], [290, 15]];
const SIDE_PIXELS = 512;

const renderer = new THREE.WebGLRenderer({ alpha: true, preserveDrawingBuffer: true });
const load = (file) => new GLTFLoader().loadAsync(file);
const skyLight = () => new THREE.HemisphereLight(0xdde8ff, 0x807860, 1.2);

export function run(task) {
  return task.files ? drawSides(task.files, SIDES.slice(0, task.sides)) : inspect(task.file);
}

function meshesOf(root) {
  const meshes = [];
  root.updateMatrixWorld(true);
  root.traverse((object) => object.isMesh && meshes.push(object));
  return meshes;
}

function worldMatricesOf(mesh) {
  if (!mesh.isInstancedMesh) return [mesh.matrixWorld];
  return Array.from({ length: mesh.count }, (_, index) => {
    const matrix = new THREE.Matrix4();
    mesh.getMatrixAt(index, matrix);
    return matrix.premultiply(mesh.matrixWorld);
  });
}

async function inspect(file) {
  const gltf = await load(file);
  const [box, point] = [new THREE.Box3(), new THREE.Vector3()];
  const materials = {};
  let [triangles, instances] = [0, 0];
  for (const mesh of meshesOf(gltf.scene)) {
    const { position } = mesh.geometry.attributes;
    for (const matrix of worldMatricesOf(mesh)) {
      triangles += mesh.geometry.index.count / 3;
      for (let index = 0; index < position.count; index++) {
        box.expandByPoint(point.fromBufferAttribute(position, index).applyMatrix4(matrix));
      }
    }
    instances += mesh.isInstancedMesh ? mesh.count : 0;
    const { name, color, map, alphaTest } = mesh.material;
    materials[name] = { color: color.toArray(), textured: Boolean(map), cut_out: alphaTest > 0 };
  }
  renderer.setSize(640, 360);
  renderer.setClearColor(0xb8cce4, 1);
  renderer.render(new THREE.Scene().add(gltf.scene, skyLight()), gltf.cameras[0]);
  const { min, max } = box;
  const bounds = { min: [min.x, -max.z, min.y], max: [max.x, -min.z, max.y] };
  return { triangles, instances, bounds, materials, png: renderer.domElement.toDataURL() };
}

// Draws a sheet with a row of views for each level of detail, on a transparent background.
async function drawSides(files, sides) {
  const levels = [];
  for (const file of files) {
    const { scene } = await load(file);
    const named = [];
    scene.traverse((object) => /_LOD\d$/.test(object.userData.name) && named.push(object));
    levels.push(...(named.length ? named : [scene]).map(meshesOf));
  }
  const box = new THREE.Box3();
  levels[0].forEach((mesh) => box.expandByObject(mesh));
  const centre = box.getCenter(new THREE.Vector3());
  const half = 0.56 * Math.max(...box.getSize(new THREE.Vector3()).toArray());
  const camera = new THREE.OrthographicCamera(-half, half, half, -half, half, 7 * half);
  const sheet = document.createElement("canvas");
  [sheet.width, sheet.height] = [sides.length * SIDE_PIXELS, levels.length * SIDE_PIXELS];
  renderer.setSize(SIDE_PIXELS, SIDE_PIXELS);
  renderer.setClearColor(0, 0);
  levels.forEach((meshes, row) => {
    const sun = new THREE.DirectionalLight(0xffffff, 2.5);
    sun.position.set(1, 2, 1.5);
    const scene = new THREE.Scene().add(skyLight(), sun, ...meshes.map(matte));
    sides.forEach((angles, column) => {
      const [azimuth, elevation] = angles.map(THREE.MathUtils.degToRad);
      camera.position.setFromSphericalCoords(4 * half, Math.PI / 2 - elevation, azimuth).add(centre);
      camera.lookAt(centre);
      renderer.render(scene, camera);
      sheet.getContext("2d").drawImage(renderer.domElement, column * SIDE_PIXELS, row * SIDE_PIXELS);
    });
  });
  const count = (meshes) => meshes.reduce((sum, mesh) => sum + mesh.geometry.index.count / 3, 0);
  return { triangles: levels.map(count), png: sheet.toDataURL() };
}

// Copies a mesh with a Lambert material, which is quick in software. Keeps the alpha test.
function matte(mesh) {
  const { color, map, alphaTest, side } = mesh.material;
  const copy = new THREE.Mesh(mesh.geometry, new THREE.MeshLambertMaterial({ color, map, alphaTest, side }));
  copy.matrixAutoUpdate = false;
  copy.matrix.copy(mesh.matrixWorld);
  return copy;
}

// Opens glTF files with three.js in headless Chromium.
//
// Reads a JSON list of tasks from standard input, and prints a JSON list of their results.
//   {"file": F, "picture": P}   summarises F, and draws it through its own camera into P
//   {"files": [F…], "picture": P, "sides": N}   draws each level of detail from up to six sides
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import path from "node:path";
import { chromium } from "playwright-core";

const here = import.meta.dirname;
const three = path.join(here, "../node_modules/three");
const tasks = JSON.parse(readFileSync(0, "utf8"));
const files = tasks.flatMap((task) => task.files ?? [task.file]);
const folders = [here, three, ...files.map((file) => path.dirname(path.resolve(file)))];

const imports = { three: `${three}/build/three.module.js`, "three/addons/": `${three}/examples/jsm/` };
const html = `<script type="importmap">${JSON.stringify({ imports })}</script>`;

const server = createServer((request, response) => {
  const file = path.normalize(decodeURIComponent(request.url));
  if (file === "/") {
    response.writeHead(200, { "content-type": "text/html" }).end(html);
  } else if (folders.some((folder) => file.startsWith(folder + path.sep))) {
    const type = file.endsWith(".js") ? "text/javascript" : "application/octet-stream";
    response.writeHead(200, { "content-type": type }).end(readFileSync(file));
  } else {
    response.writeHead(404).end();
  }
});
await new Promise((listening) => server.listen(0, "127.0.0.1", listening));

const browser = await chromium.launch({
  executablePath: execFileSync("which", ["chromium"], { encoding: "utf8" }).trim(),
  args: ["--enable-unsafe-swiftshader", "--disable-background-networking", "--disable-quic"],
});
try {
  const page = await browser.newPage();
  await page.goto(`http://127.0.0.1:${server.address().port}/`);
  const results = [];
  for (const task of tasks) {
    const run = async ([script, task]) => (await import(script)).run(task);
    const { png, ...found } = await page.evaluate(run, [`${here}/three_page.js`, task]);
    writeFileSync(task.picture, Buffer.from(png.split(",")[1], "base64"));
    results.push(found);
  }
  console.log(JSON.stringify(results));
} finally {
  await browser.close();
  server.close();
}

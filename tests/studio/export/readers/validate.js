// Prints the Khronos validator's errors and warnings for each GLB file named, as JSON.
const { readFileSync } = require("fs");
const { validateBytes } = require("gltf-validator");

Promise.all(process.argv.slice(2).map((path) => validateBytes(new Uint8Array(readFileSync(path))))).then((reports) =>
  console.log(JSON.stringify(reports.map((report) => report.issues.messages.filter((issue) => issue.severity < 2)))),
);

// Preloaded into the command, this makes the working folder ignore case and keep it, as on Windows and macOS.
const fs = require('node:fs');
const paths = require('node:path');

const { readdirSync } = fs;
const root = process.cwd();

function findOnDisk(folder, name) {
  try {
    return readdirSync(folder).find((each) => each.toLowerCase() === name.toLowerCase());
  } catch {
    return undefined;
  }
}

function toCaseOnDisk(path) {
  if (typeof path !== 'string' || !path.startsWith(root + paths.sep)) return path;
  const names = path.slice(root.length + 1).split(paths.sep);
  return names.reduce((folder, name) => paths.join(folder, findOnDisk(folder, name) ?? name), root);
}

const syncNames = Object.keys(fs).filter((name) => name.endsWith('Sync'));
for (const [owner, names] of [
  [fs, syncNames],
  [fs.promises, ['open', 'readFile', 'unlink']],
]) {
  for (const name of names) {
    const original = owner[name];
    owner[name] = Object.assign((...args) => original(...args.map(toCaseOnDisk)), original);
  }
}

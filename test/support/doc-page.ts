import { execFile } from 'node:child_process';
import { chmodSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname } from 'node:path';
import { promisify } from 'node:util';
import { expect } from 'vitest';
import { freePort } from '../../scripts/free-port.js';
import { BIN, ROOT, startCommand } from './command.js';
import { folderWith } from './folder.js';

/** A file, whose name opens the line before its block, or a block of commands with their output. */
const BLOCK = /^`([\w./-]+)`[^\n]*:\n\n```(?!console|sh)\w*\n([^]*?)```|^```console\n\$ ([^]*?)\n```/gm;
const PORT = /(?<=localhost:|--port )\d{4,5}/g;
const DEFAULT_PORT = '57602';

export const readPage = (name) => readFileSync(`${ROOT}${name}`, 'utf8');

/** Links this package and the given tools into a folder, as an install would. */
function linkPackages(folder, tools: Record<string, string>) {
  const link = (target, name) => {
    const path = folder.path(`node_modules/${name}`);
    mkdirSync(dirname(path), { recursive: true });
    symlinkSync(target, path);
  };
  link(ROOT, 'nest-fake-server');
  folder.write('node_modules/.bin/fake-server', `#!/bin/sh\nexec node "${BIN}" "$@"\n`);
  chmodSync(folder.path('node_modules/.bin/fake-server'), 0o755);
  for (const [name, modules] of Object.entries(tools)) {
    link(`${modules}/${name}`, name);
    const { bin = {} } = JSON.parse(readFileSync(`${modules}/${name}/package.json`, 'utf8'));
    for (const [command, file] of Object.entries<string>(typeof bin === 'string' ? { [name]: bin } : bin))
      link(`${modules}/${name}/${file}`, `.bin/${command}`);
  }
}

/**
 * Follows a page of the manual from top to bottom, on free ports: it writes each file, runs each command, and compares the
 * output that the page shows. `tools` maps each package that the page needs to its `node_modules` folder.
 */
export async function followPage(name, { tools = {}, env = {} } = {}) {
  const text = readPage(name);
  const ports = new Map<string, string>();
  for (const port of new Set([DEFAULT_PORT, ...(text.match(PORT) ?? [])])) ports.set(port, String(await freePort()));
  const folder = folderWith({ 'package.json': {} });
  linkPackages(folder, tools);
  const servers = new Map();

  async function start(line) {
    const port = /--port (\d+)/.exec(line)?.[1] ?? ports.get(DEFAULT_PORT)!;
    await servers.get(port)?.stop();
    const args = line
      .replace(/ --port \d+/, '')
      .split(' ')
      .slice(1);
    servers.set(port, await startCommand(folder, args, { listen: ['--port', port] }));
  }

  async function run(line, shown) {
    const options = {
      cwd: folder.root,
      env: { PATH: `${folder.path('node_modules/.bin')}:${process.env.PATH}`, HOME: process.env.HOME, ...env },
    };
    const { stdout } = await promisify(execFile)('sh', ['-c', line], options).catch((error) => {
      throw new Error(`${error.message}\n${error.stdout}`);
    });
    if (shown) expect(stdout.trimEnd(), line).toBe(shown);
    else expect(stdout, line).not.toContain('"detail"');
  }

  const blocks = [...text.replaceAll(PORT, (port) => ports.get(port)!).matchAll(BLOCK)];
  expect(blocks.filter(([, file]) => !file).length).toBeGreaterThan(0);
  for (const [, file, content, commands] of blocks) {
    if (file) folder.write(file, content);
    for (const step of commands?.split('\n$ ') ?? []) {
      const [line, ...shown] = step.replace(/^npx /, '').split('\n');
      await (line.startsWith('fake-server') && !line.includes('--print') ? start(line) : run(line, shown.join('\n')));
    }
  }
  return { folder, origin: `http://127.0.0.1:${ports.get(DEFAULT_PORT)}` };
}

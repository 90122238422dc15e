import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { ROOT, startCommand } from './support/command.js';
import { folderWith } from './support/folder.js';
import { NEEDS_SH } from './support/platform.js';

const FILE = /^`([\w.]+)`[^\n`]*:\n\n```\w+\n([^]*?)```/gm;

test.each(['mocks', 'proxy', 'openapi', 'documents', 'overlays'])(
  'the example that opens docs/%s.md works as shown',
  NEEDS_SH,
  async (name) => {
    const page = readFileSync(`${ROOT}docs/${name}.md`, 'utf8');
    const folder = folderWith(Object.fromEntries(Array.from(page.matchAll(FILE), ([, file, text]) => [file, text])));
    const origins = new Map();
    const onFreePorts = (line) => line.replaceAll(/(?:http:\/\/)?localhost:(\d+)/g, (_, port) => origins.get(port));
    for (const step of /```console\n\$ ([^]*?)\n```/.exec(page)![1].split('\n$ ')) {
      const [line, shown] = step.split('\n');
      if (line.startsWith('fake-server')) {
        const args = onFreePorts(line.replace(/ --port \d+/, ''))
          .split(' ')
          .slice(1);
        origins.set(/--port (\d+)/.exec(line)?.[1] ?? '57602', (await startCommand(folder, args)).origin);
      } else {
        const { stdout } = await promisify(execFile)('sh', ['-c', `${onFreePorts(line)} --noproxy '*'`]);
        if (shown) expect(stdout).toBe(shown);
        else expect(stdout).not.toContain('"detail"');
      }
    }
  },
);

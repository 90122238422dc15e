import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { ROOT, runCommand } from '../support/command.js';
import { projectWith } from '../support/installed.js';
import { PEERS } from '../support/peers.js';

const TEST_FILES = Object.fromEntries(
  ['node', 'jsdom'].flatMap((environment) =>
    Object.entries({ real: '', fake: 'jest.useFakeTimers();' }).map(([timers, setUp]) => [
      `${environment}-${timers}.test.js`,
      `/** @jest-environment ${environment} */\n${setUp}\nrequire('./scenarios');`,
    ]),
  ),
);

test.each(['jest-27', 'jest'])(
  'the installed package works under %s, in the node and jsdom environments, with real and fake timers',
  { timeout: 180_000 },
  async (name) => {
    const { project } = projectWith({
      ...TEST_FILES,
      'scenarios.js': readFileSync(`${ROOT}test/peers/projects/jest/scenarios.js`),
    });
    const args = ['--runInBand', '--no-cache', '--testTimeout=20000'];
    const { status, output } = await runCommand(project, args, { bin: `${PEERS}/${name}/bin/jest.js` });
    expect(output).toContain('28 passed, 28 total');
    expect(output).not.toMatch(/did not exit|torn down|warn|error/i);
    expect(status).toBe(0);
  },
);

import { defineConfig } from 'vitest/config';

/** Their servers get a database in place of memory. */
const ALSO_ON_POSTGRES =
  'rest,queries,caching,relations,grouping,negotiation,graphql-mutations,documents,overlays,events,jobs,auth,accounts,access,revocations';

export default defineConfig({
  // The clients under test load graphql's CommonJS build, and it refuses to meet a second copy of itself.
  resolve: { alias: [{ find: /^graphql$/, replacement: 'graphql/index.js' }] },
  test: {
    setupFiles: ['test/support/seed.ts'],
    // The default leaves a core idle, and most tests wait for a server or the disk.
    maxWorkers: '100%',
    testTimeout: 60_000,
    hookTimeout: 180_000,
    expect: { poll: { timeout: 10_000 } },
    projects: [
      {
        extends: true,
        test: { name: 'node', include: ['src/**/*.test.ts', 'test/*.test.ts', 'test/faults/*.test.ts'] },
      },
      { extends: true, test: { name: 'kills', include: ['test/faults/kills.test.ts'], env: { KILL_ROUNDS: '200' } } },
      {
        extends: true,
        test: {
          name: 'postgres',
          include: [
            'test/postgres/*.test.ts',
            'src/storage/storage-contract.test.ts',
            `test/{${ALSO_ON_POSTGRES}}.test.ts`,
          ],
          globalSetup: ['test/support/require-database.ts'],
          env: { STORE: 'postgres' },
        },
      },
      { extends: true, test: { name: 'browser', include: ['test/browser/*.test.ts'] } },
      { extends: true, test: { name: 'peers', include: ['test/peers/*.test.ts'] } },
    ],
  },
});

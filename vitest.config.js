import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const UNIT_TESTS = 'src/**/*.test.ts';
const PACKAGE_TESTS = 'test/*.test.ts';

/** These test files run on PostgreSQL too. Their servers then store data in a database instead of in memory. */
const ALSO_ON_POSTGRES =
  'rest,openid,sessions,test-client,contract-state,api-shape,write-settings,generate,uploads,queries,cursors,caching,relations,grouping,negotiation,graphql-mutations,documents,overlays,events,jobs,auth,accounts,access,revocations';

/** The server looks for the pages' files relative to its bundle. This plugin lets the source find them in dist/. */
const builtAssetsPlugin = {
  name: 'built-assets',
  transform(code, id) {
    if (!id.endsWith('/src/http/assets.ts')) return null;
    const chunksFolder = fileURLToPath(new URL('dist/chunks', import.meta.url));
    return { code: code.replace('import.meta.dirname', JSON.stringify(chunksFolder)), map: null };
  },
};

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
    coverage: {
      include: ['src/**/*.ts'],
      // The command runs in child processes and the pages run in a browser, where nothing is measured.
      exclude: ['src/main.ts', 'src/cli/**', 'src/pages/**'],
      reporter: ['text-summary', 'html'],
      reportOnFailure: true,
    },
    projects: [
      { extends: true, test: { name: 'node', include: [UNIT_TESTS, PACKAGE_TESTS, 'test/faults/*.test.ts'] } },
      { extends: true, test: { name: 'unit', include: [UNIT_TESTS] } },
      {
        extends: true,
        plugins: [builtAssetsPlugin],
        test: { name: 'coverage', include: [UNIT_TESTS, PACKAGE_TESTS], setupFiles: ['test/support/load-source.ts'] },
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

import { test } from 'vitest';
import { ROOT } from '../support/command.js';
import { followPage } from '../support/doc-page.js';
import { PEERS } from '../support/peers.js';

const fromPeers = (...names) => Object.fromEntries(names.map((name) => [name, PEERS]));

test('the recipe for Vitest and Jest works as shown', { timeout: 120_000 }, async () => {
  await followPage('docs/recipes/vitest-and-jest.md', {
    tools: { vitest: `${ROOT}node_modules`, ...fromPeers('jest') },
  });
});

test('the recipe for typed clients works as shown', { timeout: 120_000 }, async () => {
  await followPage('docs/recipes/typed-clients.md', {
    tools: fromPeers('openapi-typescript', 'openapi-fetch', 'typescript', 'gql.tada', 'graphql'),
  });
});

test('the recipe for logins works as shown', { timeout: 120_000 }, async () => {
  await followPage('docs/recipes/logins.md', { tools: { 'openid-client': `${ROOT}node_modules` } });
});

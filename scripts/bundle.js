// Turns the compiler's output in build/ into the package in dist/, which needs no other package.
import { copyFileSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { compile } from 'json-schema-to-typescript';
import { build } from 'rolldown';
import { jsonSchema } from '../build/settings/definition.js';
import { licencesOf } from './licences.js';

/** Nest probes for these. Left external, it would pick up the copies of a host project that uses Nest itself. */
const UNUSED_PEERS = /^(?:@nestjs\/(?:microservices|websockets)|class-validator|class-transformer|file-type)(?:\/|$)/;
const PUBLIC_DECLARATIONS = ['index', 'library/create-handler', 'library/create-server', 'library/types'];

const withoutUnusedPeers = {
  name: 'without-unused-peers',
  resolveId: (id) => (UNUSED_PEERS.test(id) ? '\0unused-peer' : null),
  load: (id) => (id === '\0unused-peer' ? 'export {};' : null),
};

function write(path, text) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
}

rmSync('dist', { recursive: true, force: true });

// CommonJS, because Jest cannot load anything else. Nest needs the names of classes.
const { output } = await build({
  input: { main: 'build/main.js', index: 'build/index.js' },
  platform: 'node',
  plugins: [withoutUnusedPeers],
  output: {
    dir: 'dist',
    format: 'cjs',
    keepNames: true,
    entryFileNames: '[name].js',
    chunkFileNames: 'chunks/[name].js',
  },
});
write('dist/package.json', '{ "type": "commonjs" }\n');
write('dist/index.mjs', "export { createHandler, createServer } from './index.js';\n");
write('dist/THIRD-PARTY-LICENSES.txt', licencesOf(output.flatMap((chunk) => chunk.moduleIds ?? [])));

const schema = { title: 'SettingsInput', ...jsonSchema() };
write(
  'dist/appsettings.schema.json',
  `${JSON.stringify({ ...schema, title: 'nest-fake-server settings' }, null, 2)}\n`,
);
write(
  'dist/settings/input.d.ts',
  await compile(schema, schema.title, { additionalProperties: false, bannerComment: '' }),
);
for (const name of PUBLIC_DECLARATIONS) {
  mkdirSync(dirname(`dist/${name}`), { recursive: true });
  copyFileSync(`build/${name}.d.ts`, `dist/${name}.d.ts`);
}
write('dist/index.d.mts', "export * from './index.js';\n");

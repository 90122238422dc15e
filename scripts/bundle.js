// Turns the compiler's output in build/ into the package in dist/, which needs no other package.
import { copyFileSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { compile } from 'json-schema-to-typescript';
import { build } from 'rolldown';
import { jsonSchema } from '../build/settings/definition.js';
import { licencesOf } from './licences.js';
import { vendorPatches } from './vendor-patches.js';

/** Nest probes for these. Left external, it would pick up the copies of a host project that uses Nest itself. */
const UNUSED_PEERS = new RegExp(
  `^(?:${[
    '@apollo/(?:gateway|subgraph)',
    '@as-integrations/fastify',
    '@fastify/static',
    '@nestjs/microservices',
    'class-transformer',
    'class-validator',
    'file-type',
    'ts-morph',
  ].join('|')})(?:/|$)`,
);
/** The files of the pages, which must work with no network, by the folder that they are served from. */
const ASSETS = {
  playground: [
    'node_modules/graphiql/graphiql.min.css',
    'node_modules/graphiql/graphiql.min.js',
    'node_modules/graphql-ws/umd/graphql-ws.min.js',
    'node_modules/react/umd/react.production.min.js',
    'node_modules/react-dom/umd/react-dom.production.min.js',
  ],
  'socket.io': ['node_modules/socket.io/client-dist/socket.io.min.js'],
  swagger: [
    'favicon-16x16.png',
    'favicon-32x32.png',
    'swagger-ui.css',
    'swagger-ui-bundle.js',
    'swagger-ui-bundle.js.LICENSE.txt',
    'swagger-ui-standalone-preset.js',
    'swagger-ui-standalone-preset.js.LICENSE.txt',
  ]
    .map((name) => `node_modules/swagger-ui-dist/${name}`)
    .concat('src/pages/swagger-plugin.js'),
};
const STYLES = 'src/pages/dashboard/styles';
const PUBLIC_DECLARATIONS = [
  'index',
  'library/create-handler',
  'library/create-server',
  'library/types',
  'library/vite',
  'library/vite-plugin',
  'library/json-server/index',
  'modules/user-middleware/db-type',
  'library/json-server/defaults',
  'library/json-server/router',
];

const withoutUnusedPeers = {
  name: 'without-unused-peers',
  resolveId: (id) => (UNUSED_PEERS.test(id) ? '\0unused-peer' : null),
  load: (id) => (id === '\0unused-peer' ? 'export {};' : null),
};

/** Bodies reach Express 5 only as bytes, so its decoding tables and Nest's upload parser would only slow the start. */
const withoutUnusedParsers = {
  name: 'without-unused-parsers',
  load: (id) =>
    ['node_modules/multer/index.js', 'node_modules/iconv-lite/encodings/dbcs-data.js'].some(
      (file) => id === resolve(file),
    )
      ? 'module.exports = {};'
      : null,
};

/** V8 passes over a string far sooner than over an object literal, and this table is a large one. */
const withJsonAsText = {
  name: 'with-json-as-text',
  load(id) {
    if (!/[\\/]mime-db[\\/]db\.json$/.test(id)) return null;
    const compact = JSON.stringify(JSON.parse(readFileSync(id, 'utf8')));
    return { code: `module.exports = JSON.parse(${JSON.stringify(compact)});`, moduleType: 'js' };
  },
};

function write(path, text) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
}

function copy(from, to) {
  mkdirSync(dirname(to), { recursive: true });
  copyFileSync(from, to);
}

rmSync('dist', { recursive: true, force: true });

// CommonJS, because Jest cannot load anything else. Nest needs the names of classes.
const { output } = await build({
  input: {
    main: 'build/main.js',
    index: 'build/index.js',
    'json-server': 'build/library/json-server/index.js',
    vite: 'build/library/vite.js',
  },
  platform: 'node',
  plugins: [withoutUnusedPeers, withoutUnusedParsers, withJsonAsText, vendorPatches()],
  resolve: {
    // graphql refuses to work with two copies of itself, as `import` and `require` would give.
    mainFields: ['module', 'main'],
    // Of this build, only the operators in use are kept.
    alias: { rxjs: resolve('node_modules/rxjs/dist/esm') },
  },
  output: {
    dir: 'dist',
    format: 'cjs',
    exports: 'named',
    keepNames: true,
    // One character past Latin-1 would double the size of a whole chunk in memory.
    charset: 'ascii',
    // The licences are in a file of their own.
    comments: false,
    entryFileNames: '[name].js',
    chunkFileNames: 'chunks/[name].js',
  },
});
write('dist/package.json', '{ "type": "commonjs" }\n');
write('dist/index.mjs', "export { createHandler, createServer } from './index.js';\n");
for (const [folder, files] of Object.entries(ASSETS)) {
  for (const file of files) copy(file, `dist/assets/${folder}/${basename(file)}`);
}
const dashboard = await build({
  input: 'src/pages/dashboard/main.tsx',
  tsconfig: 'src/pages/dashboard/tsconfig.json',
  output: { file: 'dist/assets/dashboard/dashboard.js', minify: true, comments: false },
});
const styles = readdirSync(STYLES)
  .toSorted()
  .map((name) => readFileSync(`${STYLES}/${name}`, 'utf8'));
write('dist/assets/dashboard/dashboard.css', styles.join('\n'));
const playground = await build({
  input: 'src/pages/playground/main.tsx',
  tsconfig: 'src/pages/dashboard/tsconfig.json',
  output: { file: 'dist/assets/playground/playground.js', format: 'iife', minify: true, comments: false },
});
const loginStyles = [`${STYLES}/1-base.css`, 'src/pages/playground/login-bar.css'].map((file) =>
  readFileSync(file, 'utf8'),
);
write('dist/assets/playground/login-bar.css', loginStyles.join('\n'));
const bundled = [
  ...[...output, ...dashboard.output, ...playground.output].flatMap((chunk) => chunk.moduleIds ?? []),
  ...Object.values(ASSETS).flat(),
];
write('dist/THIRD-PARTY-LICENSES.txt', licencesOf(bundled));

const schema = { title: 'SettingsInput', ...jsonSchema() };
write(
  'dist/appsettings.schema.json',
  `${JSON.stringify({ ...schema, title: 'nest-fake-server settings' }, null, 2)}\n`,
);
write(
  'dist/settings/input.d.ts',
  await compile(schema, schema.title, { additionalProperties: false, bannerComment: '' }),
);
for (const name of PUBLIC_DECLARATIONS) copy(`build/${name}.d.ts`, `dist/${name}.d.ts`);
write('dist/json-server.d.ts', "export * from './library/json-server/index.js';\n");
write('dist/vite.d.ts', "export * from './library/vite.js';\nexport { default } from './library/vite.js';\n");
write(
  'dist/json-server.mjs',
  "import all from './json-server.js';\nexport default all;\nexport const { bodyParser, create, defaults, rewriter, router } = all;\n",
);
write(
  'dist/json-server.d.mts',
  "import * as all from './json-server.js';\nexport * from './json-server.js';\nexport default all;\n",
);
write('dist/vite.mjs', "export { fakeServer as default, fakeServer } from './vite.js';\n");
write('dist/vite.d.mts', "export { fakeServer as default, fakeServer, type FakeServerPlugin } from './vite.js';\n");
write('dist/index.d.mts', "export * from './index.js';\n");

// Bundles the server's code with all the packages that it imports.
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { build } from 'rolldown';
import { globalReplacements, requireBuiltinsPlugin } from './bundle-globals.js';
import { writeFile } from './files.js';
import { createVendorPatchPlugin } from './vendor-patches.js';

/** Nest tries to load these optional packages. If they stayed external, it could load a host project's copies. */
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

/** Apollo imports these plugins unless they are disabled, and `apollo-options.ts` disables them. */
const APOLLO_REPORTING = /^\.\/plugin\/(?:usageReporting|schemaReporting|inlineTrace)\/index\.js$/;

const stubPeersPlugin = {
  name: 'stub-peers',
  resolveId: (id) => (UNUSED_PEERS.test(id) || APOLLO_REPORTING.test(id) ? '\0unused-peer' : null),
  load: (id) => (id === '\0unused-peer' ? 'export {};' : null),
};

/** The server never uses these modules, and loading them would slow its start. */
const UNUSED_MODULES = new Set(
  [
    // Express 5 reads bodies only as bytes here, so it needs no decoding tables, and Nest needs no upload parser.
    'iconv-lite/encodings/dbcs-data.js',
    'multer/index.js',
    // Nest's logger is off. These helpers of it make Node.js load its locale data and all of `fetch`.
    '@nestjs/common/services/utils/format-log-timestamp.util.js',
    '@nestjs/common/services/utils/redact.util.js',
  ].map((file) => resolve('node_modules', file)),
);

const stubModulesPlugin = {
  name: 'stub-modules',
  load: (id) => (UNUSED_MODULES.has(id) ? 'module.exports = {};' : null),
};

/** The MIME table is large, and V8 scans a string much faster than an object literal. */
const jsonAsTextPlugin = {
  name: 'json-as-text',
  load(id) {
    if (!/[\\/]mime-db[\\/]db\.json$/.test(id)) return null;
    const compact = JSON.stringify(JSON.parse(readFileSync(id, 'utf8')));
    return { code: `module.exports = JSON.parse(${JSON.stringify(compact)});`, moduleType: 'js' };
  },
};

/** These read the MIME table when they load. Their stand-ins in `lazy-packages/` load them on first use instead. */
const LAZY_PACKAGES = new Set(['compressible', 'mime-types']);

const lazyPackagesPlugin = {
  name: 'lazy-packages',
  async resolveId(id, importer, options) {
    const standIn = resolve(`scripts/lazy-packages/${id}.cjs`);
    if (!LAZY_PACKAGES.has(id) || importer === standIn) return null;
    // A package that depends on another version keeps its own copy.
    const isSharedCopy = (await this.resolve(id, importer, options))?.id === resolve('node_modules', id, 'index.js');
    return isSharedCopy ? standIn : null;
  },
};

/**
 * Writes one file to `folder` for each entry of `input`, which may be TypeScript or JavaScript.
 * Returns the paths of the files that were bundled.
 */
export async function bundleServer(input, folder, { sourcemap = false } = {}) {
  const { output } = await build({
    input,
    platform: 'node',
    plugins: [
      stubPeersPlugin,
      stubModulesPlugin,
      jsonAsTextPlugin,
      lazyPackagesPlugin,
      requireBuiltinsPlugin,
      createVendorPatchPlugin(),
    ],
    transform: globalReplacements,
    // Controllers import a few decorators of @nestjs/swagger. The rest of it must stay out of the main chunk.
    treeshake: { moduleSideEffects: [{ test: /node_modules[\\/]@nestjs[\\/]swagger[\\/]/, sideEffects: false }] },
    resolve: {
      // graphql refuses to work with two copies of itself, as `import` and `require` would give.
      mainFields: ['module', 'main'],
      // The ES module build of RxJS lets the bundler drop unused operators.
      alias: { rxjs: resolve('node_modules/rxjs/dist/esm') },
    },
    output: {
      dir: folder,
      sourcemap,
      // Jest can load only CommonJS.
      format: 'cjs',
      exports: 'named',

      // Nest identifies providers by their class names.
      keepNames: true,
      // A single character outside Latin-1 would double the size of a whole chunk in memory.
      charset: 'ascii',
      // The licences are in a file of their own.
      comments: false,
      // Only local variables get short names. Stack traces keep the names of functions, and lines of a readable length.
      minify: !sourcemap && {
        compress: false,
        mangle: { toplevel: false, keepNames: true },
        codegen: { removeWhitespace: false },
      },
      entryFileNames: '[name].js',
      chunkFileNames: 'chunks/[name].js',
    },
  });
  writeFile(`${folder}/package.json`, '{ "type": "commonjs" }\n');
  return output.flatMap((chunk) => chunk.moduleIds ?? []);
}

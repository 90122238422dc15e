// Writes the files of dist/ that describe the package to Node.js, TypeScript and editors.
import { compile } from 'json-schema-to-typescript';
import { buildJsonSchema } from '../build/settings/definition.js';
import { copyFile, writeFile } from './files.js';

const PUBLIC_DECLARATIONS = [
  'index',
  'library/client/connect',
  'library/client/types',
  'library/create-handler',
  'library/create-server',
  'library/types',
  'library/vite',
  'library/vite-plugin',
  'library/json-server/index',
  'library/json-server/public-types',
  'modules/user-middleware/db-type',
];

/** Writes the JSON Schema of the settings, and the TypeScript type that is generated from it. */
export async function writeSettingsSchema() {
  const schema = { title: 'SettingsInput', ...buildJsonSchema() };
  writeFile(
    'dist/appsettings.schema.json',
    `${JSON.stringify({ ...schema, title: 'nest-fake-server settings' }, null, 2)}\n`,
  );
  writeFile(
    'dist/settings/input.d.ts',
    await compile(schema, schema.title, { additionalProperties: false, bannerComment: '' }),
  );
}

/** Writes the type declarations, and the ES module wrappers around the CommonJS entry points. */
export function writeEntryPoints() {
  writeFile('dist/index.mjs', "export { connect, createHandler, createServer } from './index.js';\n");
  for (const name of PUBLIC_DECLARATIONS) copyFile(`build/${name}.d.ts`, `dist/${name}.d.ts`);
  writeFile('dist/json-server.d.ts', "export * from './library/json-server/index.js';\n");
  writeFile('dist/vite.d.ts', "export * from './library/vite.js';\nexport { default } from './library/vite.js';\n");
  writeFile(
    'dist/json-server.mjs',
    "import all from './json-server.js';\nexport default all;\nexport const { bodyParser, create, defaults, rewriter, router } = all;\n",
  );
  writeFile(
    'dist/json-server.d.mts',
    "import * as all from './json-server.js';\nexport * from './json-server.js';\nexport default all;\n",
  );
  writeFile('dist/vite.mjs', "export { fakeServer as default, fakeServer } from './vite.js';\n");
  writeFile(
    'dist/vite.d.mts',
    "export { fakeServer as default, fakeServer, type FakeServerPlugin } from './vite.js';\n",
  );
  writeFile('dist/index.d.mts', "export * from './index.js';\n");
}

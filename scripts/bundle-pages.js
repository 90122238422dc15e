// Builds the browser files of the dashboard, the GraphQL playground and Swagger UI.
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { basename } from 'node:path';
import { gzipSync } from 'node:zlib';
import { build } from 'rolldown';
import { copyFile, writeFile } from './files.js';

/** These files are part of the package, so that the pages work offline. Each key is the folder that they go to. */
const STATIC_ASSETS = {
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
const MIN_PACKED_BYTES = 100_000;
const STYLES_FOLDER = 'src/pages/dashboard/styles';

async function bundleScript(input, outputOptions) {
  const { output } = await build({
    input,
    tsconfig: 'src/pages/dashboard/tsconfig.json',
    output: { ...outputOptions, minify: true, comments: false },
  });
  return output.flatMap((chunk) => chunk.moduleIds ?? []);
}

function concatenateStyles(files, target) {
  writeFile(target, files.map((file) => readFileSync(file, 'utf8')).join('\n'));
}

/** `sendAsset` serves a packed file under its name without `.gz`. */
function addAsset(file, target) {
  if (statSync(file).size < MIN_PACKED_BYTES) copyFile(file, target);
  else writeFile(`${target}.gz`, gzipSync(readFileSync(file)));
}

/** Writes the pages' files to `assets/` in `folder`. Returns the paths of the files that were bundled or copied. */
export async function bundlePages(folder, { sourcemap = false } = {}) {
  const assets = `${folder}/assets`;
  const dashboardFiles = await bundleScript('src/pages/dashboard/main.tsx', {
    file: `${assets}/dashboard/dashboard.js`,
    sourcemap,
  });
  const playgroundFiles = await bundleScript('src/pages/playground/main.tsx', {
    file: `${assets}/playground/playground.js`,
    format: 'iife',
    sourcemap,
  });
  const dashboardStyles = readdirSync(STYLES_FOLDER)
    .toSorted()
    .map((name) => `${STYLES_FOLDER}/${name}`);
  concatenateStyles(dashboardStyles, `${assets}/dashboard/dashboard.css`);
  concatenateStyles(
    [`${STYLES_FOLDER}/1-base.css`, 'src/pages/playground/login-bar.css'],
    `${assets}/playground/login-bar.css`,
  );
  for (const [name, files] of Object.entries(STATIC_ASSETS)) {
    for (const file of files) addAsset(file, `${assets}/${name}/${basename(file)}`);
  }
  return [...dashboardFiles, ...playgroundFiles, ...Object.values(STATIC_ASSETS).flat()];
}

// Lists the bundled packages as a CycloneDX document, since a user's `npm audit` cannot see into the bundle.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';

function describePackage(root) {
  const { name, version, license } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  const purl = `pkg:npm/${name.replace('@', '%40')}@${version}`;
  return {
    type: 'library',
    'bom-ref': purl,
    name,
    version,
    purl,
    ...(typeof license === 'string' && { licenses: [{ expression: license }] }),
  };
}

/** The document has no timestamp and no serial number, so that the same sources give the same build. */
export function buildSbom(roots) {
  const byPurl = new Map(roots.map(describePackage).map((component) => [component.purl, component]));
  const components = [...byPurl.keys()].toSorted((a, b) => a.localeCompare(b, 'en')).map((purl) => byPurl.get(purl));
  const document = {
    bomFormat: 'CycloneDX',
    specVersion: '1.6',
    version: 1,
    metadata: { component: describePackage('.') },
    components,
  };
  return `${JSON.stringify(document, null, 2)}\n`;
}

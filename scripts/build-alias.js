// Completes packages/json-server for `npm pack`.
import { addBundleToAlias, ALIAS_FOLDER } from './pack.js';

addBundleToAlias(ALIAS_FOLDER);

import { Problem, quote } from '../../core/errors.js';
import { getValueAt, withValueAt } from '../../core/json/paths.js';
import { getField, isArray, isObject, type Json, type JsonObject, buildObject } from '../../core/json/value.js';
import { compileJsonPath } from './json-path.js';
import { compileRule } from './rules.js';

// An overlay repository has named branches, and each branch is a list of patch ids. A list entry `branch:NAME` includes
// the patches of another branch.

const BRANCH_PREFIX = 'branch:';
/** Limits the size of an expanded branch. If each branch includes the next twice, the size doubles at each level. */
const MAX_EXPANDED_ENTRIES = 10_000;
const MAX_BRANCH_DEPTH = 100;

/** Merges `patch` into `target`. Arrays merge by index. A null is stored like any other value, and removes nothing. */
function mergeDeeply(target: Json | undefined, patch: Json): Json {
  if (isArray(target) && isArray(patch))
    return [...patch.map((element, index) => mergeDeeply(target[index], element)), ...target.slice(patch.length)];
  if (!isObject(target) || !isObject(patch)) return patch;
  return buildObject([
    ...Object.entries(target),
    ...Object.entries(patch).map(([key, field]) => [key, mergeDeeply(getField(target, key), field)] as const),
  ]);
}

/**
 * Compiles a patch into a function that applies it to a context, which is the JSON that a client posts. Throws if the
 * patch is malformed. `regexMs` is the time limit for a regular expression in a `WhereRule`.
 */
export function compilePatch(patch: JsonObject, regexMs: number): (context: Json) => Json {
  const { data = {}, rule = null, applyAtJsonPath } = patch;
  const matchesRule = compileRule(rule, regexMs);
  const select = compileJsonPath(applyAtJsonPath, 'applyAtJsonPath');
  const mergeAt = (context: Json, path: string[]): Json => {
    const node = getValueAt(context, path);
    // This patch may already have replaced a parent of the node, so the node may no longer exist.
    return node === undefined ? context : withValueAt(context, path, mergeDeeply(node, data))!;
  };
  return (context) => (matchesRule(context) ? select(context).reduce(mergeAt, context) : context);
}

export function requireValidBranches(repository: JsonObject): void {
  const isBranch = (branch: Json): boolean => {
    const patches = getField(branch, 'patches') ?? [];
    return isObject(branch) && isArray(patches) && patches.every((name) => typeof name === 'string');
  };
  if (isObject(repository.branches) && Object.values(repository.branches).every(isBranch)) return;
  throw new Problem('invalid_body', 'branches must read like {"qa": {"patches": ["branch:master", "testing"]}}.');
}

/** Lists the ids of a branch's patches, in order, with each `branch:NAME` expanded in place. */
export function listPatchIds(repository: JsonObject, branch: string): string[] {
  const ids: string[] = [];
  let entryCount = 0;
  const expand = (name: string, ancestors: readonly string[]): void => {
    if (ancestors.includes(name)) {
      const cycle = [...ancestors.slice(ancestors.indexOf(name)), name].map(quote).join(' → ');
      throw new Problem('bad_request', `The branches form a cycle: ${cycle}.`);
    }
    const definition = getField(repository.branches, name);
    if (definition === undefined) throw new Problem('overlay_not_found', `No branch ${quote(name)}.`);
    for (const entry of (getField(definition, 'patches') ?? []) as readonly string[]) {
      entryCount++;
      if (entryCount > MAX_EXPANDED_ENTRIES || ancestors.length > MAX_BRANCH_DEPTH)
        throw new Problem(
          'bad_request',
          `The branch ${quote(branch)} expands to more than ${MAX_EXPANDED_ENTRIES} entries or ${MAX_BRANCH_DEPTH} levels.`,
        );
      if (entry.startsWith(BRANCH_PREFIX)) expand(entry.slice(BRANCH_PREFIX.length), [...ancestors, name]);
      else ids.push(entry);
    }
  };
  expand(branch, []);
  return ids;
}

import { Problem, quote } from '../../core/errors.js';
import { valueAt, withValueAt } from '../../core/json/places.js';
import { fieldOf, isArray, isObject, type Json, type JsonObject, objectFrom } from '../../core/json/value.js';
import { selectorOf } from './json-path.js';
import { compileRule } from './rules.js';

const BRANCH_PREFIX = 'branch:';
/** Limits expansion. If each branch includes the next one twice, the number of entries doubles at each level. */
const MAX_STEPS = 10_000;
const MAX_LEVELS = 100;

/** Arrays merge by index, and null is a value like any other. */
function mergeDeeply(target: Json | undefined, patch: Json): Json {
  if (isArray(target) && isArray(patch))
    return [...patch.map((each, index) => mergeDeeply(target[index], each)), ...target.slice(patch.length)];
  if (!isObject(target) || !isObject(patch)) return patch;
  return objectFrom([
    ...Object.entries(target),
    ...Object.entries(patch).map(([key, each]) => [key, mergeDeeply(fieldOf(target, key), each)] as const),
  ]);
}

/** Compiles a patch into a function that applies it to a context. Throws if the patch is malformed. */
export function compilePatch(patch: JsonObject, regexMs: number): (context: Json) => Json {
  const [holds, select] = [compileRule(patch.rule!, regexMs), selectorOf(patch.applyAtJsonPath, 'applyAtJsonPath')];
  const mergeAt = (context: Json, place: string[]): Json => {
    const node = valueAt(context, place);
    // This patch may already have replaced a parent of the node, so the node may no longer exist.
    return node === undefined ? context : withValueAt(context, place, mergeDeeply(node, patch.data!))!;
  };
  return (context) => (holds(context) ? select(context).reduce(mergeAt, context) : context);
}

export function requireBranches(repository: JsonObject): void {
  const isBranch = (branch: Json): boolean => {
    const patches = fieldOf(branch, 'patches') ?? [];
    return isObject(branch) && isArray(patches) && patches.every((name) => typeof name === 'string');
  };
  if (isObject(repository.branches) && Object.values(repository.branches).every(isBranch)) return;
  throw new Problem('invalid_body', 'branches must read like {"qa": {"patches": ["branch:master", "testing"]}}.');
}

/** The ids of a branch's patches, in order, with each `branch:NAME` expanded in place. */
export function patchIdsOf(repository: JsonObject, branch: string): string[] {
  const ids: string[] = [];
  let steps = 0;
  const expand = (name: string, above: readonly string[]): void => {
    if (above.includes(name)) {
      const cycle = [...above.slice(above.indexOf(name)), name].map(quote).join(' → ');
      throw new Problem('bad_request', `The branches form a cycle: ${cycle}.`);
    }
    const found = fieldOf(repository.branches, name);
    if (found === undefined) throw new Problem('overlay_not_found', `No branch ${quote(name)}.`);
    for (const entry of (fieldOf(found, 'patches') ?? []) as readonly string[]) {
      if (++steps > MAX_STEPS || above.length > MAX_LEVELS)
        throw new Problem(
          'bad_request',
          `The branch ${quote(branch)} expands to more than ${MAX_STEPS} entries or ${MAX_LEVELS} levels.`,
        );
      if (entry.startsWith(BRANCH_PREFIX)) expand(entry.slice(BRANCH_PREFIX.length), [...above, name]);
      else ids.push(entry);
    }
  };
  expand(branch, []);
  return ids;
}

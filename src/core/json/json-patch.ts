import { Problem, quote } from '../errors.js';
import { JsonDraft } from './draft.js';
import { isDeeperThan, createTooDeepError } from './measure.js';
import { parsePointer } from './pointer.js';
import { stringify } from './stringify.js';
import { getField, isArray, isEqual, type Json } from './value.js';

export interface PatchLimits {
  readonly maxDepth: number;
  /** The most bytes of JSON that the steps of one patch may add, in total. */
  readonly maxGrowthBytes: number;
}

const OPS = ['add', 'remove', 'replace', 'move', 'copy', 'test'] as const;

/** One operation of a JSON Patch. `from` is empty and `value` is null if the operation does not use them. */
interface Step {
  readonly op: (typeof OPS)[number];
  readonly path: readonly string[];
  readonly from: readonly string[];
  readonly value: Json;
  /** Identifies the step in error messages. */
  readonly label: string;
}

function createInvalidPatchError(detail: string): Problem {
  return new Problem('invalid_patch', detail);
}

function parseStep(step: Json, index: number): Step {
  const name = `Patch operation ${index + 1}`;
  const op = OPS.find((candidate) => candidate === getField(step, 'op'));
  if (!op) throw createInvalidPatchError(`${name} needs an "op" of ${OPS.join(', ')}.`);

  const pointers: string[] = [];
  const readPointer = (member: string): string[] => {
    const pointer = getField(step, member);
    if (typeof pointer !== 'string') throw createInvalidPatchError(`${name} (${op}) needs a "${member}" that is text.`);
    if (/~(?![01])/.test(pointer))
      throw createInvalidPatchError(`${name} (${op}): in ${quote(pointer)}, write "~" as "~0".`);
    pointers.push(quote(pointer));
    return parsePointer(pointer);
  };
  const from = op === 'move' || op === 'copy' ? readPointer('from') : [];
  const path = readPointer('path');
  const value = getField(step, 'value');
  if (value === undefined && ['add', 'replace', 'test'].includes(op))
    throw createInvalidPatchError(`${name} (${op}) needs a "value".`);
  return { op, path, from, value: value ?? null, label: `${name} (${op} ${pointers.join(' to ')})` };
}

/** Validates the structure of a JSON Patch, independently of any target value. */
export function parseJsonPatch(patch: Json): Step[] {
  if (!isArray(patch)) {
    throw new Problem('invalid_patch', 'A JSON Patch is an array of operations.', {
      hint: 'To send the changed fields as an object, use Content-Type: application/merge-patch+json.',
    });
  }
  if (patch.length === 0) throw createInvalidPatchError('The patch is empty.');
  return patch.map(parseStep);
}

/** Applies a JSON Patch (RFC 6902) atomically. A pointer may omit its leading slash. */
export function applyJsonPatch(target: Json, patch: Json, { maxDepth, maxGrowthBytes }: PatchLimits): Json {
  const draft = new JsonDraft(target, maxDepth);
  let addedBytes = 0;

  // The limits are checked at each step, because a few dozen `copy` steps that double a value would exhaust memory.
  function requireWithinLimits(value: Json): Json {
    if (isDeeperThan(value, maxDepth)) throw createTooDeepError('The result', maxDepth);
    addedBytes += Buffer.byteLength(stringify(value));
    if (addedBytes <= maxGrowthBytes) return value;
    throw new Problem('patch_too_large', `The patch would add more than ${maxGrowthBytes} bytes.`, {
      hint: 'The setting Limits.PatchGrowthBytes raises the limit.',
    });
  }

  /** Returns false if the step names a path that does not exist. */
  function applyStep({ op, path, from, value, label }: Step): boolean {
    switch (op) {
      case 'add':
        return draft.add(path, requireWithinLimits(value));
      case 'replace':
        return draft.replace(path, requireWithinLimits(value));
      case 'remove':
        return draft.remove(path);
      case 'copy': {
        const copied = draft.get(from);
        return copied !== undefined && draft.add(path, requireWithinLimits(copied));
      }
      case 'move':
        if (from.some((token, index) => token !== path[index])) return draft.move(from, path);
        if (from.length < path.length) throw createInvalidPatchError(`${label} would move a value into itself.`);
        return draft.get(from) !== undefined;
      case 'test':
        if (isEqual(value, draft.get(path))) return true;
        throw new Problem('patch_test_failed', `${label} failed: the stored value is different. Nothing was changed.`);
    }
  }

  for (const step of parseJsonPatch(patch)) {
    if (!applyStep(step))
      throw createInvalidPatchError(`${step.label} names a place that does not exist. Nothing was changed.`);
  }
  const result = draft.get([]);
  if (result === undefined) throw createInvalidPatchError('A patch cannot remove the whole value. Use DELETE.');
  return result;
}

import { createTooDeepError } from './measure.js';
import { parseArrayIndex } from './paths.js';
import { isArray, isObject, type Json, buildObject } from './value.js';

type DraftNode = Json | MutableContainer;

/** A mutable shallow copy of an array or object. Its members are shared with the original until they are copied too. */
class MutableContainer {
  constructor(readonly members: DraftNode[] | Map<string, DraftNode>) {}

  static from(node: DraftNode | undefined): MutableContainer | undefined {
    if (node instanceof MutableContainer) return node;
    if (isArray(node)) return new MutableContainer([...node]);
    return isObject(node) ? new MutableContainer(new Map(Object.entries(node))) : undefined;
  }

  get(key: string): DraftNode | undefined {
    if (this.members instanceof Map) return this.members.get(key);
    return this.members[parseArrayIndex(key) ?? -1];
  }

  set(key: string, node: DraftNode): void {
    if (this.members instanceof Map) this.members.set(key, node);
    else this.members[Number(key)] = node;
  }

  /** Sets a field, or inserts into an array, where the key `-` appends. Returns false for an invalid array index. */
  add(key: string, node: DraftNode): boolean {
    if (this.members instanceof Map) {
      this.members.set(key, node);
      return true;
    }
    const index = key === '-' ? this.members.length : (parseArrayIndex(key) ?? Infinity);
    if (index > this.members.length) return false;
    this.members.splice(index, 0, node);
    return true;
  }

  delete(key: string): void {
    if (this.members instanceof Map) this.members.delete(key);
    else this.members.splice(Number(key), 1);
  }
}

/** The key of the root value in `#rootHolder`. With that parent, the root can be changed like any other member. */
const ROOT = '';

/**
 * Applies many small changes to a JSON value without modifying the original. Paths are JSON Pointer tokens.
 * Each container is copied once, not once per change. A change returns false if its path does not exist.
 */
export class JsonDraft {
  readonly #rootHolder: MutableContainer;

  constructor(
    value: Json,
    private readonly maxDepth: number,
  ) {
    this.#rootHolder = new MutableContainer(new Map([[ROOT, value]]));
  }

  get(path: readonly string[]): Json | undefined {
    const node = this.#makeParentMutable(path)?.get(path.at(-1) ?? ROOT);
    return node === undefined ? undefined : this.#toJson(node, path.length);
  }

  add(path: readonly string[], node: DraftNode): boolean {
    return this.#makeParentMutable(path)?.add(path.at(-1) ?? ROOT, node) ?? false;
  }

  replace(path: readonly string[], value: Json): boolean {
    return this.#change(path, (parent, key) => parent.set(key, value)) !== undefined;
  }

  remove(path: readonly string[]): boolean {
    return this.#removeAndReturn(path) !== undefined;
  }

  move(from: readonly string[], to: readonly string[]): boolean {
    const node = this.#removeAndReturn(from);
    return node !== undefined && this.add(to, node);
  }

  #removeAndReturn(path: readonly string[]): DraftNode | undefined {
    return this.#change(path, (parent, key) => parent.delete(key));
  }

  /** Changes a member if it exists, and returns its previous value. */
  #change(path: readonly string[], change: (parent: MutableContainer, key: string) => void): DraftNode | undefined {
    const key = path.at(-1) ?? ROOT;
    const parent = this.#makeParentMutable(path);
    const node = parent?.get(key);
    if (parent && node !== undefined) change(parent, key);
    return node;
  }

  /** Replaces each container on the way to `path` with a mutable copy, and returns the last of them. */
  #makeParentMutable(path: readonly string[]): MutableContainer | undefined {
    let parent = this.#rootHolder;
    for (const key of [ROOT, ...path].slice(0, -1)) {
      const child = MutableContainer.from(parent.get(key));
      if (!child) return undefined;
      parent.set(key, child);
      parent = child;
    }
    return parent;
  }

  #toJson(node: DraftNode, depth: number): Json {
    if (!(node instanceof MutableContainer)) return node;
    if (depth >= this.maxDepth) throw createTooDeepError('The result', this.maxDepth);
    const { members } = node;
    return members instanceof Map
      ? buildObject([...members].map(([key, member]) => [key, this.#toJson(member, depth + 1)]))
      : members.map((member) => this.#toJson(member, depth + 1));
  }
}

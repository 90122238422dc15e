import { tooDeep } from './measure.js';
import { indexIn } from './places.js';
import { isArray, isObject, type Json, objectFrom } from './value.js';

type Node = Json | Branch;

/** A mutable shallow copy of an array or object. Its members are shared with the original until they are copied too. */
class Branch {
  constructor(readonly members: Node[] | Map<string, Node>) {}

  static open(node: Node | undefined): Branch | undefined {
    if (node instanceof Branch) return node;
    if (isArray(node)) return new Branch([...node]);
    return isObject(node) ? new Branch(new Map(Object.entries(node))) : undefined;
  }

  get(key: string): Node | undefined {
    if (this.members instanceof Map) return this.members.get(key);
    return this.members[indexIn(key) ?? -1];
  }

  set(key: string, node: Node): void {
    if (this.members instanceof Map) this.members.set(key, node);
    else this.members[Number(key)] = node;
  }

  add(key: string, node: Node): boolean {
    if (this.members instanceof Map) return Boolean(this.members.set(key, node));
    const index = key === '-' ? this.members.length : (indexIn(key) ?? Infinity);
    if (index > this.members.length) return false;
    this.members.splice(index, 0, node);
    return true;
  }

  delete(key: string): void {
    if (this.members instanceof Map) this.members.delete(key);
    else this.members.splice(Number(key), 1);
  }
}

const ROOT = '';

/**
 * Applies many small changes to a JSON value without modifying the original. Paths are JSON Pointer tokens.
 * Each container is copied once, not once per change. A change returns false if its path does not exist.
 */
export class Draft {
  readonly #holder: Branch;

  constructor(
    value: Json,
    private readonly maxDepth: number,
  ) {
    this.#holder = new Branch(new Map([[ROOT, value]]));
  }

  get(path: readonly string[]): Json | undefined {
    const node = this.#parentOf(path)?.get(path.at(-1) ?? ROOT);
    return node === undefined ? undefined : this.#close(node, path.length);
  }

  add(path: readonly string[], node: Node): boolean {
    return this.#parentOf(path)?.add(path.at(-1) ?? ROOT, node) ?? false;
  }

  replace(path: readonly string[], value: Json): boolean {
    return this.#change(path, (parent, key) => parent.set(key, value)) !== undefined;
  }

  remove(path: readonly string[]): boolean {
    return this.#take(path) !== undefined;
  }

  move(from: readonly string[], to: readonly string[]): boolean {
    const node = this.#take(from);
    return node !== undefined && this.add(to, node);
  }

  #take(path: readonly string[]): Node | undefined {
    return this.#change(path, (parent, key) => parent.delete(key));
  }

  /** Changes a member if it exists, and returns its previous value. */
  #change(path: readonly string[], change: (parent: Branch, key: string) => void): Node | undefined {
    const key = path.at(-1) ?? ROOT;
    const parent = this.#parentOf(path);
    const node = parent?.get(key);
    if (parent && node !== undefined) change(parent, key);
    return node;
  }

  #parentOf(path: readonly string[]): Branch | undefined {
    let parent = this.#holder;
    for (const key of [ROOT, ...path].slice(0, -1)) {
      const child = Branch.open(parent.get(key));
      if (!child) return undefined;
      parent.set(key, child);
      parent = child;
    }
    return parent;
  }

  #close(node: Node, depth: number): Json {
    if (!(node instanceof Branch)) return node;
    if (depth >= this.maxDepth) throw tooDeep('The result', this.maxDepth);
    const { members } = node;
    return members instanceof Map
      ? objectFrom([...members].map(([key, member]) => [key, this.#close(member, depth + 1)]))
      : members.map((member) => this.#close(member, depth + 1));
  }
}

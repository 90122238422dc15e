import { type Archive, type CopyContent, type CopyInfo, type CopyInfoFactory, isSerialized } from './archive.js';
import { requireHeapForCopy } from './copy-format.js';

/** Keeps copies in memory. It also exposes the copies of the `base` archive, but never changes that archive. */
export class MemoryArchive<Info extends CopyInfo> implements Archive<Info> {
  readonly #copies = new Map<string, { readonly info: Info; readonly content: CopyContent }>();
  readonly #removedBaseIds = new Set<string>();

  constructor(private readonly base?: Archive<Info>) {}

  async list(): Promise<Info[]> {
    const inherited = (await this.base?.list())?.filter(({ id }) => !this.#removedBaseIds.has(id)) ?? [];
    return [...inherited, ...Array.from(this.#copies.values(), ({ info }) => info)];
  }

  async read(id: string): Promise<CopyContent | undefined> {
    return this.#copies.get(id)?.content ?? this.base?.read(id);
  }

  async add(id: string, content: CopyContent, createInfo: CopyInfoFactory<Info>): Promise<Info> {
    if (!isSerialized(content)) requireHeapForCopy(content, 'archive');
    const info = await createInfo();
    this.#copies.set(id, { info, content });
    return info;
  }

  async remove(id: string): Promise<void> {
    if (!this.#copies.delete(id)) this.#removedBaseIds.add(id);
  }

  describeLocation(id: string): string {
    return this.base && !this.#copies.has(id) ? this.base.describeLocation(id) : 'memory';
  }
}

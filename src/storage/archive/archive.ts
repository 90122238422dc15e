import { randomBytes } from 'node:crypto';
import type { Data } from '../../core/store/change.js';
import type { Chunks } from '../file/chunks.js';

/** A copy of all the data at one point in time. */
export interface DataCopy {
  /** The resources in the form of the data file, including password hashes. */
  readonly data: Data;
  /** The credentials in the form of the file that `Accounts.CredentialsFile` names. */
  readonly credentials: Data;
}

/** A `DataCopy` serialized as JSON. The text is in buffers, which do not count against the heap limit. */
export interface SerializedCopy {
  readonly data: Chunks;
  /** Undefined if the copy has no credentials. */
  readonly credentials: Chunks | undefined;
}

/** An archive accepts either form, and returns the form that it stores. */
export type CopyContent = DataCopy | SerializedCopy;

/** The metadata of a copy. Archives store this object unchanged, so its shape is a file format. */
export interface CopyInfo {
  /** The server generates the id, so it is safe as a file name. The content under an id never changes. */
  readonly id: string;
  /** In milliseconds since 1970. */
  readonly createdAt: number;
}

export interface SnapshotInfo extends CopyInfo {
  readonly name: string;
  /** The position in the list of snapshots. A newer snapshot with the same name gets the same position. */
  readonly position: number;
}

/** Returns the metadata to store with a new copy. */
export type CopyInfoFactory<Info> = () => Info | Promise<Info>;

export type ArchiveKind = 'snapshots' | 'backups';

/** Keeps whole copies of the data, for snapshots and for backups. */
export interface Archive<Info extends CopyInfo> {
  /** Returns the metadata of every copy, without loading any content. */
  list(): Promise<Info[]>;
  /** Returns undefined if the copy has been removed. */
  read(id: string): Promise<CopyContent | undefined>;
  /**
   * Resolves to the copy's metadata once the copy is stored, durably if possible. The caller must not change the
   * content afterwards. `createInfo` may run while the content is being written.
   */
  add(id: string, content: CopyContent, createInfo: CopyInfoFactory<Info>): Promise<Info>;
  remove(id: string): Promise<void>;
  /** Returns where a copy is stored, such as its file path, for use in messages. */
  describeLocation(id: string): string;
}

/** Matches the copy id at the start of a file name, as in `2025-01-31T12-00-00-000Z-1a2b3c4d.json`. */
export const COPY_ID = /^\d{4}-\d\d-\d\dT\d\d-\d\d-\d\d-\d{3}Z-[\da-f]{8}(?=\.)/;

/** Generates the id of a new copy. Ids sort by time, and a random suffix prevents collisions between processes. */
export function createCopyInfo(createdAt: number): CopyInfo {
  const time = new Date(createdAt).toISOString().replaceAll(/[:.]/g, '-');
  return { id: `${time}-${randomBytes(4).toString('hex')}`, createdAt };
}

export function isSerialized(content: CopyContent): content is SerializedCopy {
  return Array.isArray(content.data);
}

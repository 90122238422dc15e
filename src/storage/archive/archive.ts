import { randomBytes } from 'node:crypto';
import type { Data } from '../../core/store/change.js';

/** All the data at one moment. */
export interface DataCopy {
  /** As the data file holds it, hashes included. */
  readonly data: Data;
  /** As `Accounts.CredentialsFile` holds them. */
  readonly credentials: Data;
}

/** A `DataCopy` as JSON. A buffer lies outside the heap. */
export interface PrintedCopy {
  readonly data: Buffer;
  /** Undefined if there are none. */
  readonly credentials: Buffer | undefined;
}

/** An archive takes either form, and returns the one that it stores. */
export type CopyContent = DataCopy | PrintedCopy;

/** What is known of a copy without loading it. Archives store it as it is, so its form is a file format. */
export interface CopyInfo {
  /** The server chooses it, so it is safe as a file name. The content under an id never changes. */
  readonly id: string;
  /** In milliseconds since 1970. */
  readonly createdAt: number;
}

export interface SnapshotInfo extends CopyInfo {
  readonly name: string;
  /** Its place in the list, which it passes on to a snapshot that replaces it. */
  readonly position: number;
}

export type ArchiveKind = 'snapshots' | 'backups';

/** Keeps whole copies of the data, for snapshots and for backups. */
export interface Archive<Info extends CopyInfo> {
  /** It loads no content. */
  list(): Promise<Info[]>;
  /** Undefined if the copy has been removed. */
  read(id: string): Promise<CopyContent | undefined>;
  /** Resolves once the copy is as safe as the archive can make it. The content must not change afterwards. */
  add(info: Info, content: CopyContent): Promise<void>;
  remove(id: string): Promise<void>;
  /** Tells a person where to find a copy. */
  locate(id: string): string;
}

/** Matches the id at the start of a file name. */
export const COPY_ID = /^\d{4}-\d\d-\d\dT\d\d-\d\d-\d\d-\d{3}Z-[\da-f]{8}(?=\.)/;

/** Ids sort by time. The random part keeps those of two processes apart. */
export function createCopyInfo(createdAt: number): CopyInfo {
  const time = new Date(createdAt).toISOString().replaceAll(/[:.]/g, '-');
  return { id: `${time}-${randomBytes(4).toString('hex')}`, createdAt };
}

export function isPrinted(content: CopyContent): content is PrintedCopy {
  return Buffer.isBuffer(content.data);
}

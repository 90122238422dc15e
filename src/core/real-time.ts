import { runInThisContext } from 'node:vm';

const RealDate = runInThisContext('Date') as DateConstructor;

/** Like `Date.now`, but a test's fake clock does not affect it. File times and waits for a lock need the real time. */
export function getRealTime(): number {
  return RealDate.now();
}

import { runInThisContext } from 'node:vm';

// Jest runs a test in a VM context of its own, and fakes the `Date` there. This one is from Node's main context.
const RealDate = runInThisContext('Date') as DateConstructor;

/** Like `Date.now`, but a test's fake clock does not affect it. File times and waits for a lock need the real time. */
export function getRealTime(): number {
  return RealDate.now();
}

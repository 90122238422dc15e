import { All, Controller, Inject, Req } from '@nestjs/common';
import type { Request } from 'express';
import { RestOperations } from '../api/api.module.js';
import { Problem, quote } from '../../core/errors.js';
import { requireSoundBody } from '../../core/store/plan/bodies.js';
import { type Caller, unauthenticated } from '../../data/caller.js';
import { DataService } from '../../data/data.service.js';
import { WRITES } from '../../http/methods.js';
import { Content, Reply } from '../../http/reply/reply.js';
import { callerOf } from '../../http/request-caller.js';
import { methodNotAllowed, RouteTable } from '../../http/routing/route-table.js';
import { sandboxQueryOf } from '../../http/sandbox.js';
import { requireAcceptable, WithTraits } from '../../http/traits.js';
import { ANY_PATH, mountPathOf, originOf, pathFrom, segmentsOf } from '../../http/url.js';
import { pathOfRoute, SETTINGS, type Settings } from '../../settings/settings.js';
import { JobQueues } from './job-queues.js';
import { failureOf, type Job, type JobOperation } from './job.js';

const QUEUE = 'queue';
const ALLOWED = {
  collection: ['POST', 'OPTIONS'],
  item: ['PUT', 'PATCH', 'DELETE', 'OPTIONS'],
  part: ['POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS'],
  job: ['GET', 'DELETE', 'OPTIONS'],
};

function noJob(id: string): Problem {
  return new Problem('job_not_found', `No job ${quote(id)}.`, {
    hint: 'It may have been deleted, or have made room for newer ones.',
  });
}

function statusReply(status: number, job: Job): Reply {
  const seconds = job.status === 'waiting' ? Math.ceil((job.dueAt - Date.now()) / 1000) : 0;
  return new Reply(status, new Content({ id: job.id, status: job.status }, 'job'), {
    'Retry-After': String(Math.max(1, seconds)),
  });
}

/** Accepts REST writes as background jobs with a 202, and lets clients poll or delete those jobs. */
@Controller()
@WithTraits({ isData: true, isSimulated: true, followsAccessRules: true, checksAccept: true })
export class JobsController {
  readonly #queuePath: string;

  constructor(
    private readonly dataService: DataService,
    private readonly operations: RestOperations,
    private readonly queues: JobQueues,
    private readonly routes: RouteTable,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {
    this.#queuePath = `${pathOfRoute(settings.Jobs.Route)}/${QUEUE}`;
  }

  @All(ANY_PATH)
  async handle(@Req() req: Request): Promise<Reply> {
    const segments = segmentsOf(req);
    if (segments.length === 0) throw this.routes.explainMiss(req);
    const jobId = segments.length === 2 && segments[0] === QUEUE ? segments[1] : undefined;
    const allowed =
      ALLOWED[
        jobId !== undefined ? 'job' : segments.length === 1 ? 'collection' : segments.length === 2 ? 'item' : 'part'
      ];
    const method = req.method === 'HEAD' ? 'GET' : req.method;
    if (method === 'OPTIONS') return new Reply(200, undefined, { Allow: allowed.join(', ') });
    if (jobId !== undefined && method === 'GET') return this.#poll(req, jobId);
    if (jobId !== undefined && method === 'DELETE') return this.#remove(req, jobId);
    if (WRITES.has(method)) this.dataService.requireWritable(callerOf(req), segments);
    // A single-object resource has a one-segment path, like a collection, but accepts every write method.
    if (!allowed.includes(method) && !(segments.length === 1 && WRITES.has(method)))
      throw methodNotAllowed(req.method, allowed);
    return this.#accept(req, callerOf(req));
  }

  async #accept(req: Request, caller: Caller): Promise<Reply> {
    requireAcceptable(req);
    const operation = (await this.operations.of(req)) as JobOperation;
    requireSoundBody(operation);
    if (operation.kind === 'patch') (await this.dataService.read(caller)).open(operation.path, 'write');
    const job = await this.queues.of(caller).accept(caller, operation);
    const reply = statusReply(202, job);
    reply.headers.Location = `${originOf(req)}${mountPathOf(req)}${this.#queuePath}/${job.id}${sandboxQueryOf(req)}`;
    return reply;
  }

  async #poll(req: Request, id: string): Promise<Reply> {
    const job = await this.#ownJob(req, id);
    if (job.status === 'failed') throw failureOf(job);
    if (job.status !== 'done') {
      requireAcceptable(req);
      return statusReply(200, job);
    }
    return new Reply(303, undefined, {
      Location: originOf(req) + mountPathOf(req) + this.routes.apiPath + pathFrom(job.path) + sandboxQueryOf(req),
    });
  }

  /** A job's outcome reveals data, so only its creator may access it. An anonymous caller's job is open to all. */
  async #ownJob(req: Request, id: string): Promise<Job> {
    const [job, { kind, name }] = [await this.queues.of(callerOf(req)).find(id), callerOf(req)];
    if (!job) throw noJob(id);
    if (job.caller.kind === 'anonymous' || (job.caller.kind === kind && job.caller.name === name)) return job;
    throw kind === 'anonymous'
      ? unauthenticated(this.settings, callerOf(req).flaw)
      : new Problem('forbidden', "The job is another user's.");
  }

  async #remove(req: Request, id: string): Promise<Reply> {
    await this.#ownJob(req, id);
    if (await this.queues.of(callerOf(req)).remove(id)) return new Reply(204);
    throw noJob(id);
  }
}

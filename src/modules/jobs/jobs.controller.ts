import { All, Controller, Inject, Req } from '@nestjs/common';
import type { Request } from 'express';
import { RestOperations } from '../api/api.module.js';
import { Problem, quote } from '../../core/errors.js';
import { requireWellFormedBody } from '../../core/store/plan/bodies.js';
import { type Caller, unauthenticated } from '../../data/caller.js';
import { DataService } from '../../data/data.service.js';
import { WRITE_METHODS } from '../../http/methods.js';
import { Content, Reply } from '../../http/reply/reply.js';
import { getCaller } from '../../http/request-caller.js';
import { methodNotAllowed, RouteTable } from '../../http/routing/route-table.js';
import { getSandboxQuery } from '../../http/sandbox.js';
import { requireAcceptable, SetRouteMetadata } from '../../http/route-metadata.js';
import { ANY_PATH, getMountPath, getRequestOrigin, joinPathSegments, getPathSegments } from '../../http/url.js';
import { routeToPath, SETTINGS, type Settings } from '../../settings/settings.js';
import { JobQueues } from './job-queues.js';
import { getJobError, type Job, type JobOperation } from './job.js';

const QUEUE = 'queue';
const ALLOWED_METHODS = {
  collection: ['POST', 'OPTIONS'],
  item: ['PUT', 'PATCH', 'DELETE', 'OPTIONS'],
  part: ['POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS'],
  job: ['GET', 'DELETE', 'OPTIONS'],
};

function jobNotFound(id: string): Problem {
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
@SetRouteMetadata({ isData: true, isSimulated: true, followsAccessRules: true, checksAccept: true })
export class JobsController {
  readonly #queuePath: string;

  constructor(
    private readonly dataService: DataService,
    private readonly operations: RestOperations,
    private readonly queues: JobQueues,
    private readonly routes: RouteTable,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {
    this.#queuePath = `${routeToPath(settings.Jobs.Route)}/${QUEUE}`;
  }

  @All(ANY_PATH)
  async handle(@Req() req: Request): Promise<Reply> {
    const segments = getPathSegments(req);
    if (segments.length === 0) throw this.routes.buildNoRouteError(req);
    const jobId = segments.length === 2 && segments[0] === QUEUE ? segments[1] : undefined;
    const allowed =
      ALLOWED_METHODS[
        jobId !== undefined ? 'job' : segments.length === 1 ? 'collection' : segments.length === 2 ? 'item' : 'part'
      ];
    const method = req.method === 'HEAD' ? 'GET' : req.method;
    if (method === 'OPTIONS') return new Reply(200, undefined, { Allow: allowed.join(', ') });
    if (jobId !== undefined && method === 'GET') return this.#poll(req, jobId);
    if (jobId !== undefined && method === 'DELETE') return this.#remove(req, jobId);
    if (WRITE_METHODS.has(method)) this.dataService.requireWritable(getCaller(req), segments);
    // A single-object resource has a one-segment path, like a collection, but accepts every write method.
    if (!allowed.includes(method) && !(segments.length === 1 && WRITE_METHODS.has(method)))
      throw methodNotAllowed(req.method, allowed);
    return this.#accept(req, getCaller(req));
  }

  async #accept(req: Request, caller: Caller): Promise<Reply> {
    requireAcceptable(req);
    const operation = (await this.operations.fromRequest(req)) as JobOperation;
    requireWellFormedBody(operation);
    if (operation.kind === 'patch') (await this.dataService.read(caller)).open(operation.path, 'write');
    const job = await this.queues.getQueue(caller).accept(caller, operation);
    const reply = statusReply(202, job);
    reply.headers.Location = `${getRequestOrigin(req)}${getMountPath(req)}${this.#queuePath}/${job.id}${getSandboxQuery(req)}`;
    return reply;
  }

  async #poll(req: Request, id: string): Promise<Reply> {
    const job = await this.#requireOwnJob(req, id);
    if (job.status === 'failed') throw getJobError(job);
    if (job.status !== 'done') {
      requireAcceptable(req);
      return statusReply(200, job);
    }
    return new Reply(303, undefined, {
      Location:
        getRequestOrigin(req) +
        getMountPath(req) +
        this.routes.apiPath +
        joinPathSegments(job.path) +
        getSandboxQuery(req),
    });
  }

  /** A job's outcome reveals data, so only its creator may access it. An anonymous caller's job is open to all. */
  async #requireOwnJob(req: Request, id: string): Promise<Job> {
    const [job, { kind, name }] = [await this.queues.getQueue(getCaller(req)).find(id), getCaller(req)];
    if (!job) throw jobNotFound(id);
    if (job.caller.kind === 'anonymous' || (job.caller.kind === kind && job.caller.name === name)) return job;
    throw kind === 'anonymous'
      ? unauthenticated(this.settings, getCaller(req).authError)
      : new Problem('forbidden', "The job is another user's.");
  }

  async #remove(req: Request, id: string): Promise<Reply> {
    await this.#requireOwnJob(req, id);
    if (await this.queues.getQueue(getCaller(req)).remove(id)) return new Reply(204);
    throw jobNotFound(id);
  }
}

import { All, Controller, Delete, Get, Inject, NotFoundException } from '@nestjs/common';
import { ApiIncludeEndpoint, ApiOperation, ApiParam, ApiResponse } from '@nestjs/swagger';
import { Problem, quote } from '../../core/errors.js';
import type { Path } from '../../core/store/locate.js';
import { requireWellFormedBody } from '../../core/store/plan/bodies.js';
import { type Caller, createUnauthenticatedError } from '../../data/caller.js';
import { DataService } from '../../data/data.service.js';
import { UploadReceiver } from '../../http/body/upload-receiver.js';
import { createRequestDecorator, PlainReq } from '../../http/decorators/param.decorators.js';
import { DataRoute, FollowsAccessRules, Simulated } from '../../http/decorators/route.decorators.js';
import { isRead, WRITE_METHODS } from '../../http/methods.js';
import { JOBS_TAG, referenceTo } from '../../http/openapi.js';
import { type PlainRequest, requireAcceptable } from '../../http/plain-request.js';
import { Content, Reply } from '../../http/reply/reply.js';
import { createMethodNotAllowedError, RouteTable } from '../../http/routing/route-table.js';
import { getSandboxQuery } from '../../http/sandbox.js';
import { ANY_PATH, decodeComponent, getUrlPath, joinPathSegments } from '../../http/url.js';
import { routeToPath, type Settings, SETTINGS } from '../../settings/settings.js';
import { RestOperationService } from '../api/api.module.js';
import { JobQueueService } from './job-queue.service.js';
import { getJobProblem, type Job, type JobOperation } from './job.js';

const QUEUE_SEGMENT = 'queue';
/** The methods for each form of path: `/users`, `/users/1`, anything deeper, and `/queue/:id`. */
const ALLOWED_METHODS = {
  collection: ['POST', 'OPTIONS'],
  item: ['PUT', 'PATCH', 'DELETE', 'OPTIONS'],
  nested: ['POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS'],
  job: ['GET', 'DELETE', 'OPTIONS'],
};

/**
 * Injects the last two path segments as the client wrote them. Express ignores case, so `queue/:id` also matches
 * `Queue/1`, which is not a job but an item of a collection named `Queue`.
 */
const LastTwoSegments = createRequestDecorator(({ url }) =>
  getUrlPath(url).split('/').filter(Boolean).slice(-2).map(decodeComponent),
);

function getAllowedMethods(path: Path): string[] {
  if (path.length === 1) return ALLOWED_METHODS.collection;
  if (path.length > 2) return ALLOWED_METHODS.nested;
  return path[0] === QUEUE_SEGMENT ? ALLOWED_METHODS.job : ALLOWED_METHODS.item;
}

function jobNotFound(id: string): Problem {
  return new Problem('job_not_found', `No job ${quote(id)}.`, {
    hint: 'It may have been deleted, or have made room for newer ones.',
  });
}

function buildUrl(request: PlainRequest, prefix: string, segments: Path): string {
  const { origin, mountPath } = request.address;
  return origin + mountPath + prefix + joinPathSegments(segments) + getSandboxQuery(request);
}

function buildJobStatusReply(status: number, job: Job): Reply {
  const secondsUntilDue = job.status === 'waiting' ? Math.ceil((job.dueAt - Date.now()) / 1000) : 0;
  return new Reply(status, new Content({ id: job.id, status: job.status }, 'job'), {
    'Retry-After': String(Math.max(1, secondsUntilDue)),
  });
}

/** Accepts REST writes as background jobs with a 202, and lets clients poll or delete those jobs. */
@Controller()
@DataRoute({ defersAcceptCheck: true })
@FollowsAccessRules()
@Simulated()
export class JobsController {
  constructor(
    private readonly dataService: DataService,
    private readonly operationService: RestOperationService,
    private readonly queueService: JobQueueService,
    private readonly routes: RouteTable,
    private readonly uploads: UploadReceiver,
    @Inject(SETTINGS) private readonly settings: Settings,
  ) {}

  @Get(`${QUEUE_SEGMENT}/:id`)
  @ApiIncludeEndpoint()
  @ApiOperation({ tags: [JOBS_TAG], operationId: 'poll', summary: 'Poll a job' })
  @ApiParam({ name: 'id', type: String })
  @ApiResponse({ status: 200, description: 'Waiting or running.', schema: referenceTo('schemas', 'JobStatus') })
  @ApiResponse({
    status: 303,
    description: 'Done. The Location is the item. A browser follows it, and so gets 404 if the job deleted the item.',
  })
  poll(@PlainReq() request: PlainRequest, @LastTwoSegments() path: Path): Promise<Reply> {
    return this.handle({ ...request, path });
  }

  @Delete(`${QUEUE_SEGMENT}/:id`)
  @ApiIncludeEndpoint()
  @ApiOperation({ tags: [JOBS_TAG], operationId: 'cancel', summary: 'Cancel or forget a job' })
  @ApiParam({ name: 'id', type: String })
  @ApiResponse({ status: 204, description: 'Gone.' })
  cancel(@PlainReq() request: PlainRequest, @LastTwoSegments() path: Path): Promise<Reply> {
    return this.handle({ ...request, path });
  }

  @All(ANY_PATH)
  async handle(@PlainReq() request: PlainRequest): Promise<Reply> {
    const { method, path, caller } = request;
    if (path.length === 0) throw new NotFoundException();
    const allowedMethods = getAllowedMethods(path);
    if (method === 'OPTIONS') return new Reply(200, undefined, { Allow: allowedMethods.join(', ') });
    const jobId = allowedMethods === ALLOWED_METHODS.job ? path[1] : undefined;
    if (jobId !== undefined && isRead(request)) return this.#reportJob(request, jobId);
    if (jobId !== undefined && method === 'DELETE') return this.#removeJob(caller, jobId);
    if (!WRITE_METHODS.has(method)) throw createMethodNotAllowedError(method, allowedMethods);
    this.dataService.requireWritable(caller, path);
    // A single-object resource has a one-segment path, like a collection, but accepts every write method.
    if (!allowedMethods.includes(method) && path.length > 1) throw createMethodNotAllowedError(method, allowedMethods);
    return this.uploads.receive(request, (requestWithFileUrls) => this.#acceptJob(requestWithFileUrls));
  }

  async #acceptJob(request: PlainRequest): Promise<Reply> {
    const { caller } = request;
    requireAcceptable(request);
    const operation = (await this.operationService.buildOperation(request)) as JobOperation;
    requireWellFormedBody(operation);
    // Opening the target throws if it is missing, so such a patch fails at once instead of becoming a job.
    if (operation.kind === 'patch') (await this.dataService.read(caller)).open(operation.path, 'write');
    const job = await this.queueService.getQueue(caller).enqueue(caller, operation);
    const reply = buildJobStatusReply(202, job);
    reply.headers.Location = buildUrl(request, routeToPath(this.settings.Jobs.Route), [QUEUE_SEGMENT, job.id]);
    return reply;
  }

  async #reportJob(request: PlainRequest, id: string): Promise<Reply> {
    const job = await this.#requireOwnJob(request.caller, id);
    if (job.status === 'failed') throw getJobProblem(job);
    if (job.status === 'done')
      return new Reply(303, undefined, { Location: buildUrl(request, this.routes.apiPath, job.path) });
    requireAcceptable(request);
    return buildJobStatusReply(200, job);
  }

  async #removeJob(caller: Caller, id: string): Promise<Reply> {
    await this.#requireOwnJob(caller, id);
    if (await this.queueService.getQueue(caller).remove(id)) return new Reply(204);
    throw jobNotFound(id);
  }

  /** A job's outcome reveals data, so only its creator may access it. An anonymous caller's job is open to all. */
  async #requireOwnJob(caller: Caller, id: string): Promise<Job> {
    const job = await this.queueService.getQueue(caller).find(id);
    if (!job) throw jobNotFound(id);
    const isCreator = job.caller.kind === caller.kind && job.caller.name === caller.name;
    if (isCreator || job.caller.kind === 'anonymous') return job;
    if (caller.kind === 'anonymous') throw createUnauthenticatedError(this.settings, caller.authError);
    throw new Problem('forbidden', "The job is another user's.");
  }
}

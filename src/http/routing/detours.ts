import { All, Controller, Module, NotFoundException, Req } from '@nestjs/common';
import type { Request } from 'express';
import type { Scope } from '../../data/caller.js';
import type { Reply } from '../reply/reply.js';
import type { PublishedMock } from './published-mock.js';
import type { BuiltInRoute } from './route-table.js';
import { WithTraits } from '../traits.js';
import { queryOf } from '../url.js';

/** Where the controller listens. Requests reach it only through `divert`. */
export const DETOUR_MOUNT = '/~detour';

export type Answerer = (req: Request) => Promise<Reply>;

export interface Arrival extends Scope {
  readonly method: string;
  readonly path: string;
  readonly query: string;
  /** The server's own route at that path, if there is one. */
  readonly builtIn: BuiltInRoute | undefined;
}

type Detour = (arrival: Arrival) => Promise<Answerer | undefined>;

/** Routes that are data, and so cannot be Nest's. Each is undefined until its feature is in use. */
export class Detours {
  mocks: Detour | undefined;
  contract: Detour | undefined;
  /** For whatever nothing else answers. */
  proxy: ((arrival: Arrival) => Answerer) | undefined;
  /** Lists the mock routes of the shared data or of a sandbox, in the order that they match. */
  listMocks: (scope: Scope) => Promise<PublishedMock[]> = async () => [];

  get comeFirst(): boolean {
    return (this.mocks ?? this.contract) !== undefined;
  }

  async claim(arrival: Arrival): Promise<Answerer | undefined> {
    return (await this.mocks?.(arrival)) ?? this.contract?.(arrival);
  }
}

const ANSWERER = Symbol('answerer');

type DivertedRequest = Request & { [ANSWERER]?: Answerer };

export function divert(req: DivertedRequest, answerer: Answerer): void {
  req[ANSWERER] = answerer;
  req.url = `${DETOUR_MOUNT}?${queryOf(req.url)}`;
}

/** Gives a detour the same guards and interceptors as REST. */
@Controller()
@WithTraits({ isData: true, isSimulated: true, hasOwnTypes: true, hasOwnOptions: true })
class DetourController {
  @All()
  answer(@Req() req: DivertedRequest): Promise<Reply> {
    return req[ANSWERER]?.(req) ?? Promise.reject(new NotFoundException());
  }
}

@Module({ controllers: [DetourController] })
export class DetourModule {}

import { randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import type { Request } from 'express';
import { collectionWriteOf, RestReads } from '../api/api.module.js';
import { Problem, quote } from '../core/errors.js';
import { fieldOf, isObject, type Json } from '../core/json/value.js';
import { EVERYTHING } from '../core/query/query.js';
import { idTextOf } from '../core/store/ids.js';
import type { Operation } from '../core/store/operation.js';
import { theServerIn } from '../data/caller.js';
import { Door } from '../data/door.js';
import { BodyReader } from '../http/body-reader.js';
import { callerOf } from '../http/gate.js';
import { Content, Reply } from '../http/reply.js';
import type { DataResponse } from '../http/traits.js';
import { escapeForHeader, originOf, parseParameters, pathFrom, pathOf, queryOf } from '../http/url.js';
import type { Stock } from './contract.js';

/** A contract may have any parameter. These are the ones that mean something here, besides the fields. */
const OWN_PARAMETER = /^(?:_.*|q|limit|offset|skip|take|page|per_page|fields)$/;
const FIELD_IN_NAME = /^(.+?)(?:[_:][A-Za-z]+|\[\w*\])?$/;

/** Answers the paths of a contract that are a real collection. */
@Injectable()
export class StockCalls {
  constructor(
    private readonly door: Door,
    private readonly reads: RestReads,
    private readonly bodies: BodyReader,
  ) {}

  /** The status is left to the contract. */
  async answer(req: Request, stock: Stock, id: string | undefined): Promise<Reply> {
    const [caller, path] = [callerOf(req), id === undefined ? [stock.name] : [stock.name, id]];
    if (req.method === 'GET' || req.method === 'HEAD') return this.#read(req, path);
    this.door.requireWritable(caller, path);
    const asked = await collectionWriteOf(req, path, this.bodies);
    const { precondition } = (req.res as DataResponse).locals;
    const operation = asked.kind === 'add' ? await this.#adding(req, stock, asked) : { ...asked, precondition };
    const { value, name } = await this.door.write(caller, operation).catch((error: unknown) => {
      const isTaken = asked.kind === 'add' && error instanceof Problem && error.code === 'precondition_failed';
      throw isTaken
        ? new Problem('id_taken', `An item of ${quote(stock.name)} has that ${stock.idField} already.`)
        : error;
    });
    const reply = new Reply(200, new Content(value, name));
    if (asked.kind !== 'remove') reply.stored = reply.content;
    const newId = asked.kind === 'add' && idTextOf(value, stock.idField);
    if (newId)
      reply.headers.Location =
        originOf(req) + escapeForHeader(pathOf(req.originalUrl).replace(/\/$/, '')) + pathFrom([newId]);
    return reply;
  }

  async #read(req: Request, path: string[]): Promise<Reply> {
    const view = (await this.door.read(callerOf(req))).open(path);
    if (view.kind === 'value') return new Reply(200, new Content(view.run(EVERYTHING), view.name));
    const all = parseParameters(queryOf(req.url));
    const known = all.filter(
      ({ name, value }) =>
        OWN_PARAMETER.test(name) ||
        [name, name === 'sort' ? value.replace(/^[-+ ]|,.*/g, '') : FIELD_IN_NAME.exec(name)?.[1]].some(
          (field) => field && view.hasField(field),
        ),
    );
    const isPaged = known.some(({ name }) => name === 'page');
    // A bare field in `sort` descends only in the .NET server's API.
    const spelled = known.map(({ raw }) =>
      raw.replace(/^sort=/, '_sort=').replace(/^limit=/, isPaged ? 'per_page=' : 'limit='),
    );
    req.url = `${pathOf(req.url)}?${spelled.join('&')}`;
    const { content, headers } = this.reads.list(req, view);
    return new Reply(200, new Content(content!.rows!, view.name), headers);
  }

  /** The body's own id counts. A first item has no neighbours to tell the kind of id, so the contract does. */
  async #adding(
    req: Request,
    { name, idField, idSchema }: Stock,
    asked: Operation & { kind: 'add' },
  ): Promise<Operation> {
    const { value } = asked;
    if (!isObject(value)) return asked;
    const reader = await this.door.read(theServerIn(callerOf(req)));
    const view = reader.kindOf(name) && reader.open([name]);
    const isFirst = view?.kind !== 'list' || view.size === 0;
    const isText = [fieldOf(idSchema, 'type')].flat().includes('string' as Json);
    const id =
      idTextOf(value, idField) ??
      (isText && (isFirst || fieldOf(idSchema, 'format') === 'uuid') ? randomUUID() : undefined);
    return id === undefined
      ? asked
      : { kind: 'replace', path: [name, id], value, createsMissing: true, precondition: { noneMatch: '*' } };
  }
}

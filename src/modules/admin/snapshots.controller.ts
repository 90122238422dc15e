import { Controller, Delete, Get, Param, Post, Put, Req } from '@nestjs/common';
import type { Request } from 'express';
import { Door } from '../../data/door.js';
import { Reply, uncached } from '../../http/reply/reply.js';
import { callerOf } from '../../http/request-caller.js';
import { requireName } from '../../http/sandbox.js';

@Controller('snapshots')
export class SnapshotsController {
  constructor(private readonly door: Door) {}

  @Get()
  async list(@Req() req: Request): Promise<Reply> {
    const reports = await this.door.restorer.snapshots(callerOf(req));
    const snapshots = reports.map(({ name, createdAt, isShared }) => ({
      name,
      createdAt: new Date(createdAt).toISOString(),
      shared: isShared,
    }));
    return uncached(snapshots, 'snapshots');
  }

  @Put(':name')
  async take(@Req() req: Request, @Param('name') name: string): Promise<Reply> {
    const isNew = await this.door.restorer.takeSnapshot(callerOf(req), requireName(name, 'snapshot'));
    return uncached({ name }, 'snapshot', isNew ? 201 : 200);
  }

  @Delete(':name')
  async remove(@Req() req: Request, @Param('name') name: string): Promise<Reply> {
    await this.door.restorer.removeSnapshot(callerOf(req), name);
    return new Reply(204);
  }

  @Post(':name/restore')
  async restore(@Req() req: Request, @Param('name') name: string): Promise<Reply> {
    await this.door.restorer.restoreSnapshot(callerOf(req), name);
    return new Reply(200);
  }
}

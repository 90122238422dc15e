import { Controller, Delete, Get, Param, Post, Put, Req } from '@nestjs/common';
import type { Request } from 'express';
import { SnapshotService } from '../../data/snapshot.service.js';
import { Reply, uncachedReply } from '../../http/reply/reply.js';
import { getCaller } from '../../http/request-caller.js';
import { requireName } from '../../http/sandbox.js';

@Controller('snapshots')
export class SnapshotsController {
  constructor(private readonly snapshotService: SnapshotService) {}

  @Get()
  async list(@Req() req: Request): Promise<Reply> {
    const reports = await this.snapshotService.listSnapshots(getCaller(req));
    const snapshots = reports.map(({ name, createdAt, isShared }) => ({
      name,
      createdAt: new Date(createdAt).toISOString(),
      shared: isShared,
    }));
    return uncachedReply(snapshots, 'snapshots');
  }

  @Put(':name')
  async take(@Req() req: Request, @Param('name') name: string): Promise<Reply> {
    const isNew = await this.snapshotService.takeSnapshot(getCaller(req), requireName(name, 'snapshot'));
    return uncachedReply({ name }, 'snapshot', isNew ? 201 : 200);
  }

  @Delete(':name')
  async remove(@Req() req: Request, @Param('name') name: string): Promise<Reply> {
    await this.snapshotService.removeSnapshot(getCaller(req), name);
    return new Reply(204);
  }

  @Post(':name/restore')
  async restore(@Req() req: Request, @Param('name') name: string): Promise<Reply> {
    await this.snapshotService.restoreSnapshot(getCaller(req), name);
    return new Reply(200);
  }
}

import { Controller, Delete, Get, Param, Post, Put } from '@nestjs/common';
import type { Caller } from '../../data/caller.js';
import { SnapshotService } from '../../data/snapshot.service.js';
import { CurrentCaller } from '../../http/decorators/param.decorators.js';
import { Reply, createUncachedReply } from '../../http/reply/reply.js';
import { requireValidName } from '../../http/sandbox.js';

@Controller('snapshots')
export class SnapshotsController {
  constructor(private readonly snapshotService: SnapshotService) {}

  @Get()
  async list(@CurrentCaller() caller: Caller): Promise<Reply> {
    const reports = await this.snapshotService.listSnapshots(caller);
    const snapshots = reports.map(({ name, createdAt, isShared }) => ({
      name,
      createdAt: new Date(createdAt).toISOString(),
      shared: isShared,
    }));
    return createUncachedReply(snapshots, 'snapshots');
  }

  @Put(':name')
  async take(@CurrentCaller() caller: Caller, @Param('name') name: string): Promise<Reply> {
    const isNew = await this.snapshotService.takeSnapshot(caller, requireValidName(name, 'snapshot'));
    return createUncachedReply({ name }, 'snapshot', isNew ? 201 : 200);
  }

  @Delete(':name')
  async remove(@CurrentCaller() caller: Caller, @Param('name') name: string): Promise<Reply> {
    await this.snapshotService.removeSnapshot(caller, name);
    return new Reply(204);
  }

  @Post(':name/restore')
  async restore(@CurrentCaller() caller: Caller, @Param('name') name: string): Promise<Reply> {
    await this.snapshotService.restoreSnapshot(caller, name);
    return new Reply(200);
  }
}

import { Controller, Get, Param, Post } from '@nestjs/common';
import type { Caller } from '../../data/caller.js';
import { SnapshotService } from '../../data/snapshot.service.js';
import { CurrentCaller } from '../../http/decorators/param.decorators.js';
import { YieldsToUser } from '../../http/decorators/route.decorators.js';
import { Reply, createUncachedReply } from '../../http/reply/reply.js';

@Controller('backups')
@YieldsToUser()
export class BackupsController {
  constructor(private readonly snapshotService: SnapshotService) {}

  @Get()
  async list(@CurrentCaller() caller: Caller): Promise<Reply> {
    const reports = await this.snapshotService.listBackups(caller);
    const backups = reports.map((report) => ({ ...report, createdAt: new Date(report.createdAt).toISOString() }));
    return createUncachedReply(backups, 'backups');
  }

  @Post(':name/restore')
  async restore(@CurrentCaller() caller: Caller, @Param('name') name: string): Promise<Reply> {
    await this.snapshotService.restoreBackup(caller, name);
    return new Reply(200);
  }
}
